package main

import (
	"encoding/json"

	tawa "tawa/v1"
)

const maxDecisionsInAnswer = 100

// After a timeout a host tells one other where it stands. One that is further answers with the proof.
type Note struct {
	View      uint64
	IsAnswer  bool
	Decisions []Certified
	Ended     *tawa.Certificate
}

func (host *Host) ask(member uint64) {
	host.send(member, Note{View: host.view()})
}

func (host *Host) received(message *tawa.DirectMessage) {
	var note Note
	if json.Unmarshal(message.Body, &note) != nil || len(note.Decisions) > maxDecisionsInAnswer {
		return
	}
	sender, before := uint64(message.Sender), host.view()
	if !note.IsAnswer && note.View < before {
		missed := host.decisions[note.View/stride:]
		if len(missed) > maxDecisionsInAnswer {
			missed = missed[:maxDecisionsInAnswer]
		}
		host.send(sender, Note{IsAnswer: true, Decisions: missed, Ended: host.Ended})
		return
	}
	for _, decision := range note.Decisions {
		if host.proves(decision, precommit) {
			host.decide(decision)
		}
	}
	switch {
	case host.endsRound(note.Ended) && host.verify(note.Ended):
		host.leaveRound(note.Ended)
	case host.view() > before:
		host.begin()
	default:
		return
	}
	host.ask(sender)
}
