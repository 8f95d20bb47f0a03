// The rules follow Buchman, Kwon and Milosevic, "The latest gossip on BFT consensus". Where a process there counts
// everyone's votes, a host here gets their certificate, or word of a split, from one collector.
package main

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"regexp"
	"time"

	tawa "tawa/v1"
)

const (
	// A view is height × stride + round.
	stride = 1_000_003

	// The phases of a view's sequence 0. The last holds votes to leave a round that is split or stuck.
	prevote, precommit, giveUp = 0, 1, 2

	timeoutsToGiveUp = 4

	maxEarlyEvents = 64
	maxValueBytes  = 10_000
)

var nothing = make([]byte, sha256.Size)

type Host struct {
	*Sidecar
	*Store
	timeout time.Duration
	invalid *regexp.Regexp
	timer   <-chan time.Time
	// Events of views that this host has yet to enter.
	early []*tawa.Event
	seen
}

// What a host has seen of its round, and may forget.
type seen struct {
	timeouts uint64
	proposed *Certified
	// By phase.
	certificates [2]*tawa.Certificate
	isSplit      [2]bool
}

func digestOf(value string) []byte {
	digest := sha256.Sum256([]byte(value))
	return digest[:]
}

func (host *Host) view() uint64     { return host.Height*stride + host.Round }
func (host *Host) proposer() uint64 { return (host.Height + host.Round) % host.size }

func (host *Host) patience() time.Duration {
	return host.timeout + host.timeout*time.Duration(host.Round)/2
}

// The proposer at first, and after each timeout the next member.
func (host *Host) collector() uint64 { return (host.proposer() + host.timeouts) % host.size }

func (host *Host) begin() {
	host.seen = seen{}
	if host.self == host.proposer() && host.Proposal == nil {
		host.Proposal = host.Valid
		if host.Valid == nil {
			host.Proposal = &Certified{Value: fmt.Sprintf("height %d round %d by %d", host.Height, host.Round, host.self)}
		}
	}
	host.save()
	host.repeat()
	early := host.early
	host.early = nil
	for _, event := range early {
		host.handle(event)
	}
}

// Says all that this host has to say in its round. The sidecar signs nothing twice.
func (host *Host) repeat() {
	host.enterView(host.view(), host.proposer())
	if host.Proposal != nil {
		host.disseminate(host.view(), host.Proposal)
	}
	for phase, digest := range host.Votes {
		if digest != nil {
			host.offer(uint32(phase), digest)
		}
	}
	host.timer = time.After(host.patience())
}

func (host *Host) cast(phase uint32, digest []byte) {
	if host.Votes[phase] != nil {
		return
	}
	host.Votes[phase] = digest
	host.save()
	host.offer(phase, digest)
}

func (host *Host) offer(phase uint32, digest []byte) {
	if host.timeouts == 0 {
		host.vote(host.view(), phase, digest, nil)
	} else {
		host.vote(host.view(), phase, digest, named(host.collector()))
	}
}

func (host *Host) timedOut() {
	host.timeouts++
	host.repeat()
	host.cast(prevote, nothing)
	if host.isSplit[prevote] {
		host.cast(precommit, nothing)
	}
	if host.isSplit[precommit] || host.timeouts >= timeoutsToGiveUp {
		// Hosts count their timeouts from different moments, so the clock picks this collector. Only progress needs
		// their clocks to agree, to about one timeout.
		turn := uint64(time.Now().UnixNano() / int64(3*host.patience()))
		host.vote(host.view(), giveUp, nothing, named(turn%host.size))
	}
	host.ask(host.collector())
}

func (host *Host) handle(event *tawa.Event) {
	delivery, certificate, split := event.GetDelivery(), event.GetCertificate(), event.GetSplit()
	var round *tawa.Round
	switch {
	case event.GetMessage() != nil:
		host.received(event.GetMessage())
	case delivery != nil:
		round = delivery.Round
	case certificate != nil:
		round = certificate.Round
	case split != nil:
		round = split.Round
	}
	switch {
	case round == nil || round.Epoch != host.epoch || round.View < host.view() || round.Sequence > 0:
	case host.endsRound(certificate):
		host.leaveRound(certificate)
	case round.View > host.view():
		if host.early = append(host.early, event); len(host.early) > maxEarlyEvents {
			host.early = host.early[1:]
		}
	case round.Phase > precommit:
	case split != nil:
		host.isSplit[round.Phase] = true
	case certificate != nil:
		host.certificates[round.Phase] = certificate
		host.advance()
	case uint64(delivery.Origin) == host.proposer() && host.proposed == nil:
		host.judge(delivery.Payload)
		host.advance()
	}
}

func (host *Host) judge(payload []byte) {
	var proposal Certified
	if json.Unmarshal(payload, &proposal) != nil || len(proposal.Value) > maxValueBytes {
		host.cast(prevote, nothing)
		return
	}
	host.proposed = &proposal
	lock := host.Locked
	isFree := lock == nil || lock.Value == proposal.Value ||
		host.proves(proposal, prevote) && proposal.Certificate.Round.View >= lock.Certificate.Round.View
	if isFree && !host.invalid.MatchString(proposal.Value) {
		host.cast(prevote, digestOf(proposal.Value))
	} else {
		host.cast(prevote, nothing)
	}
}

// The proposal and its certificates may come in any order.
func (host *Host) advance() {
	prevotes, precommits := host.certificates[prevote], host.certificates[precommit]
	certifies := func(certificate *tawa.Certificate) bool {
		return host.proposed != nil && bytes.Equal(certificate.GetDigest(), digestOf(host.proposed.Value))
	}
	switch {
	case certifies(precommits):
		host.decide(Certified{host.proposed.Value, precommits})
		host.begin()
	case certifies(prevotes):
		host.Valid = &Certified{host.proposed.Value, prevotes}
		if host.Votes[precommit] == nil {
			host.Locked = host.Valid
			host.cast(precommit, prevotes.Digest)
		}
	case bytes.Equal(prevotes.GetDigest(), nothing):
		host.cast(precommit, nothing)
	}
}

func (host *Host) decide(decision Certified) {
	line := map[string]any{"height": host.Height, "round": decision.Certificate.Round.View % stride, "value": decision.Value}
	host.appendDecision(decision)
	fmt.Println(string(encode(line)))
}

// Whether a quorum voted for the value in that phase of some round of this height.
func (host *Host) proves(claim Certified, phase uint32) bool {
	round := claim.Certificate.GetRound()
	return round != nil && round.View/stride == host.Height && round.Sequence == 0 && round.Phase == phase &&
		bytes.Equal(claim.Certificate.Digest, digestOf(claim.Value)) && host.verify(claim.Certificate)
}

// Whether it says that a quorum precommitted nil or gave up, in this round or a later one of this height.
func (host *Host) endsRound(certificate *tawa.Certificate) bool {
	round := certificate.GetRound()
	return round != nil && round.View/stride == host.Height && round.View >= host.view() &&
		round.Sequence == 0 && round.Phase != prevote && bytes.Equal(certificate.Digest, nothing)
}

func (host *Host) leaveRound(ended *tawa.Certificate) {
	round := ended.Round.View%stride + 1
	host.State = State{Height: host.Height, Round: round, Ended: ended, Locked: host.Locked, Valid: host.Valid}
	host.begin()
}
