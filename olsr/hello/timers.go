package hello

import "time"

// Timers is what is left of a link's three times (RFC 3626, section 4.2.1), and
// what its quality is measured with.
type Timers struct {
	Heard, Symmetric, Listed time.Duration
	HelloInterval            time.Duration
	Multiplier               float64
}

// Timers reads the link's timers.
func (l *Link) Timers(now time.Duration) Timers {
	return Timers{
		Heard: max(l.heardUntil-now, 0), Symmetric: max(l.symmetricUntil-now, 0), Listed: max(l.keepUntil-now, 0),
		HelloInterval: l.helloInterval, Multiplier: l.multiplier(),
	}
}
