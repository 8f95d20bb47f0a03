package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"

	tawa "tawa/v1"
)

// A value with a certificate of prevotes, or of precommits.
type Certified struct {
	Value       string            `json:"value"`
	Certificate *tawa.Certificate `json:"certificate,omitempty"`
}

// Where a host stands within one height.
type State struct {
	Height, Round uint64
	// What ended the round before.
	Ended *tawa.Certificate
	// The last value that this host precommitted, and the last for which it saw a quorum's prevotes.
	Locked, Valid *Certified
	// What it has sent in this round. Votes are by phase.
	Proposal *Certified
	Votes    [2][]byte
}

// All that must outlive a crash.
type Store struct {
	State
	decisions []Certified
	folder    string
	log       *os.File
}

func open(folder string) *Store {
	must(os.MkdirAll(folder, 0o700))
	store := &Store{folder: folder}
	var err error
	store.log, err = os.OpenFile(filepath.Join(folder, "decisions"), os.O_CREATE|os.O_APPEND|os.O_WRONLY|os.O_SYNC, 0o600)
	must(err)
	text, err := os.ReadFile(store.log.Name())
	must(err)
	whole := bytes.LastIndexByte(text, '\n') + 1
	must(store.log.Truncate(int64(whole)))
	for lines := json.NewDecoder(bytes.NewReader(text[:whole])); lines.More(); {
		var decision Certified
		must(lines.Decode(&decision))
		store.decisions = append(store.decisions, decision)
	}
	if text, err = os.ReadFile(filepath.Join(folder, "state")); !os.IsNotExist(err) {
		must(err)
		must(json.Unmarshal(text, &store.State))
	}
	if height := uint64(len(store.decisions)); store.Height < height {
		store.State = State{Height: height}
	}
	return store
}

func (store *Store) save() {
	draft, err := os.OpenFile(filepath.Join(store.folder, "draft"), os.O_CREATE|os.O_TRUNC|os.O_WRONLY|os.O_SYNC, 0o600)
	must(err)
	must(json.NewEncoder(draft).Encode(store.State))
	must(draft.Close())
	must(os.Rename(draft.Name(), filepath.Join(store.folder, "state")))
	folder, err := os.Open(store.folder)
	must(err)
	must(folder.Sync())
	must(folder.Close())
}

func (store *Store) appendDecision(decision Certified) {
	must(json.NewEncoder(store.log).Encode(decision))
	store.decisions = append(store.decisions, decision)
	store.State = State{Height: store.Height + 1}
}
