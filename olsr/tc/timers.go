package tc

import (
	"net/netip"
	"time"
)

// Timers is what is left of the validity of an originator's TC, and of its
// latest MID or HNA.
type Timers struct {
	Addr          netip.Addr
	Edges, Claims time.Duration
	// Sequence is that of the TC's message.
	Sequence uint16
}

// Timers reads the timers of every originator.
func (d *Database) Timers(now time.Duration) []Timers {
	timers := make([]Timers, len(d.ordered))
	for i, o := range d.ordered {
		timers[i] = Timers{Addr: o.Addr, Edges: max(o.validUntil-now, 0), Sequence: o.sequence}
		for _, c := range o.Claims {
			if !c.Withdrawn {
				timers[i].Claims = max(timers[i].Claims, c.until-now)
			}
		}
	}
	return timers
}
