package dns

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/miekg/dns"
)

// index is the zone as it is served. The logic writes it and the shell reads it,
// so a lookup waits for one change at most, never for the loop.
type index struct {
	zone string // with its final dot
	// changed holds a token when the winners have changed since it was taken.
	changed chan struct{}

	mu      sync.RWMutex
	winners map[string]*claim
	names   map[string]*owner // by the full name in lower case
}

// owner is one name of the DNS.
type owner struct {
	data []counted // sorted
	// below counts the data at longer names. They make this one exist (RFC 8020).
	below int
}

// counted is a resource record that several claims may give rise to.
type counted struct {
	rdata
	claims int
}

func compareData(c counted, d rdata) int {
	return cmp.Or(cmp.Compare(c.kind, d.kind), strings.Compare(c.text, d.text), c.addr.Compare(d.addr), cmp.Compare(c.port, d.port))
}

func newIndex(zone string) *index {
	x := &index{zone: zone + ".", changed: make(chan struct{}, 1), winners: map[string]*claim{}, names: map[string]*owner{}}
	for _, r := range fixedRecords(x.zone) {
		x.count(r, +1)
	}
	return x
}

// set changes the winner of a key; nil is none.
func (x *index) set(key string, winner *claim) {
	x.mu.Lock()
	defer x.mu.Unlock()
	old := x.winners[key]
	if old == winner {
		return
	}
	for _, r := range winner.records(x.zone) {
		x.count(r, +1)
	}
	for _, r := range old.records(x.zone) {
		x.count(r, -1)
	}
	if x.winners[key] = winner; winner == nil {
		delete(x.winners, key)
	}
	select {
	case x.changed <- struct{}{}:
	default:
	}
}

func (x *index) count(r record, delta int) {
	x.update(r.name, func(o *owner) {
		i, found := slices.BinarySearchFunc(o.data, r.rdata, compareData)
		if !found {
			o.data = slices.Insert(o.data, i, counted{rdata: r.rdata})
		}
		if o.data[i].claims += delta; o.data[i].claims == 0 {
			o.data = slices.Delete(o.data, i, i+1)
		}
	})
	if x.inZone(r.name) {
		for _, start := range dns.Split(r.name)[1:] {
			if parent := r.name[start:]; len(parent) > len(x.zone) {
				x.update(parent, func(o *owner) { o.below += delta })
			}
		}
	}
}

func (x *index) update(name string, change func(*owner)) {
	o := x.names[name]
	if o == nil {
		o = &owner{}
		x.names[name] = o
	}
	if change(o); len(o.data) == 0 && o.below == 0 {
		delete(x.names, name)
	}
}

func (x *index) inZone(name string) bool { return dns.IsSubDomain(x.zone, name) }

// lookup returns the records of a type, under the name as it was spelt, and
// whether the name exists at all.
func (x *index) lookup(name string, kind uint16) (answers []dns.RR, exists bool) {
	x.mu.RLock()
	defer x.mu.RUnlock()
	o := x.names[lowerASCII(name)]
	if o == nil {
		return nil, false
	}
	for _, d := range o.data {
		if d.kind == kind || kind == dns.TypeANY {
			answers = append(answers, d.rr(name))
		}
	}
	return answers, true
}

// sortedWinners returns the winners in the order of their keys.
func (x *index) sortedWinners() []*claim {
	x.mu.RLock()
	winners := maps.Clone(x.winners)
	x.mu.RUnlock()
	claims := make([]*claim, 0, len(winners))
	for _, key := range slices.Sorted(maps.Keys(winners)) {
		claims = append(claims, winners[key])
	}
	return claims
}
