package main

import (
	"fmt"
	"slices"
)

// absent is the value of what was deleted, or never written.
const absent = ""

// slot is a record's key or a DNS name, on the node that owns it.
type slot struct {
	owner *node
	name  string
}

// ledger has the values that each slot may hold: the last one acknowledged, and
// any later ones whose commands failed, since those may have taken effect too.
type ledger map[slot][]string

func (l ledger) note(s slot, value string, outcome error) {
	switch {
	case outcome == nil:
		l[s] = []string{value}
	case len(l[s]) == 0:
		l[s] = []string{absent, value}
	default:
		l[s] = append(l[s], value)
	}
}

func (l ledger) check(s slot, value string) error {
	if !slices.Contains(l[s], value) {
		return fmt.Errorf("%s of %v is %.24q, and should be one of %.24q", s.name, s.owner, value, l[s])
	}
	return nil
}
