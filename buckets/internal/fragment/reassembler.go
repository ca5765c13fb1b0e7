package fragment

import (
	"bytes"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/buckets/internal/drop"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

const (
	// patience is how long an unfinished payload waits for its next fragment.
	patience    = 30 * time.Second
	sweepEvery  = 10 * time.Second
	partialCost = 128
	slotCost    = 24
)

// Limits cap a Reassembler's bytes, and the origins that it remembers.
type Limits struct {
	PerOrigin, Total, Origins int
}

// Result is what became of a bucket.
type Result uint8

// The results.
const (
	Refused  Result = iota // malformed, or over a limit
	Pending                // fragments are missing
	Complete               // it finished its payload
	Repeated               // its payload was finished before
)

// Reassembler joins fragments and weeds out duplicates.
type Reassembler struct {
	limits  Limits
	drops   *drop.Counts
	origins map[netip.Addr]*origin
	size    int
	sweepAt time.Duration
}

type origin struct {
	done     seen
	partials []*partial // the least recently extended first
	size     int
}

type partial struct {
	first   wire.Bucket // without payload
	parts   [][]byte
	missing int
	length  int
	touched time.Duration
}

func (p *partial) cost() int { return partialCost + slotCost*len(p.parts) + p.length }

// NewReassembler returns an empty Reassembler that counts its drops in drops.
func NewReassembler(limits Limits, drops *drop.Counts) *Reassembler {
	return &Reassembler{limits: limits, drops: drops}
}

// Add takes a bucket, and keeps no reference to it. With Complete it returns the
// whole payload, which is the caller's.
func (r *Reassembler) Add(now time.Duration, b wire.Bucket) ([]byte, Result) {
	r.Advance(now)
	if b.Fragments > MaxFragments || b.Fragments > 0 && (b.Fragment >= b.Fragments || len(b.Payload) == 0) {
		return r.refuse(drop.Malformed)
	}
	o := r.origins[b.Origin]
	if o == nil {
		if len(r.origins) >= r.limits.Origins {
			return r.refuse(drop.OriginLimit)
		}
		if r.origins == nil {
			r.origins = map[netip.Addr]*origin{}
		}
		o = &origin{}
		r.origins[b.Origin] = o
	}
	if o.done.has(b.Sequence) {
		r.drops[drop.Duplicate]++
		return nil, Repeated
	}
	if b.Fragments == 0 {
		o.done = o.done.add(now, b.Sequence)
		return bytes.Clone(b.Payload), Complete
	}
	return r.addFragment(now, o, b)
}

func (r *Reassembler) addFragment(now time.Duration, o *origin, b wire.Bucket) ([]byte, Result) {
	var p *partial
	if i := o.index(b.Sequence); i < 0 {
		p = &partial{first: b, parts: make([][]byte, b.Fragments), missing: int(b.Fragments)}
		p.first.Payload = nil
	} else {
		switch p = o.partials[i]; {
		case b.Fragments != p.first.Fragments || b.Service != p.first.Service || b.Kind != p.first.Kind:
			return r.refuse(drop.Malformed)
		case p.parts[b.Fragment] != nil:
			r.drops[drop.Duplicate]++
			return nil, Pending
		}
		r.remove(o, i)
	}
	p.parts[b.Fragment] = bytes.Clone(b.Payload)
	p.length += len(b.Payload)
	p.missing--
	p.touched = now
	switch {
	case p.length > MaxMessage:
		return r.refuse(drop.Malformed)
	case p.missing == 0:
		o.done = o.done.add(now, b.Sequence)
		return slices.Concat(p.parts...), Complete
	}
	o.partials = append(o.partials, p)
	o.size += p.cost()
	r.size += p.cost()
	r.enforceLimits(o)
	return nil, Pending
}

func (r *Reassembler) refuse(why drop.Reason) ([]byte, Result) {
	r.drops[why]++
	return nil, Refused
}

func (o *origin) index(sequence uint32) int {
	return slices.IndexFunc(o.partials, func(p *partial) bool { return p.first.Sequence == sequence })
}

func (r *Reassembler) remove(o *origin, i int) {
	o.size -= o.partials[i].cost()
	r.size -= o.partials[i].cost()
	o.partials = slices.Delete(o.partials, i, i+1)
}

// enforceLimits takes from whoever holds the most, so that no origin can starve
// a more modest one.
func (r *Reassembler) enforceLimits(grown *origin) {
	for grown.size > r.limits.PerOrigin {
		r.remove(grown, 0)
		r.drops[drop.ReassemblyLimit]++
	}
	for r.size > r.limits.Total {
		r.remove(r.largest(), 0)
		r.drops[drop.ReassemblyLimit]++
	}
}

func (r *Reassembler) largest() (largest *origin) {
	var at netip.Addr
	for addr, o := range r.origins {
		if largest == nil || o.size > largest.size || o.size == largest.size && addr.Less(at) {
			largest, at = o, addr
		}
	}
	return largest
}

// Held says which fragments of an unfinished payload have arrived.
func (r *Reassembler) Held(from netip.Addr, sequence uint32) Bitmap {
	o := r.origins[from]
	if o == nil {
		return nil
	}
	i := o.index(sequence)
	if i < 0 {
		return nil
	}
	parts := o.partials[i].parts
	held := make(Bitmap, (len(parts)+7)/8)
	for i, part := range parts {
		if part != nil {
			held[i/8] |= 1 << (i % 8)
		}
	}
	return held
}

// Advance forgets what is too old.
func (r *Reassembler) Advance(now time.Duration) {
	if now < r.sweepAt {
		return
	}
	r.sweepAt = now + sweepEvery
	for addr, o := range r.origins {
		for len(o.partials) > 0 && now-o.partials[0].touched >= patience {
			r.remove(o, 0)
			r.drops[drop.Incomplete]++
		}
		if o.done = o.done.expire(now); len(o.done) == 0 && len(o.partials) == 0 {
			delete(r.origins, addr)
		}
	}
}

// Deadline is when Advance may free fragments. Sequence numbers are too small
// to be worth waking for.
func (r *Reassembler) Deadline() time.Duration {
	if r.size == 0 {
		return math.MaxInt64
	}
	return r.sweepAt
}
