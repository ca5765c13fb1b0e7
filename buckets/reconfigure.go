package buckets

import (
	"cmp"
	"time"
)

// Reconfigure takes new settings, of which RecordHold and Limits must be as they
// were. What a service has spent stays spent.
func (l *Layer) Reconfigure(now time.Duration, cfg Config) {
	l.cfg = cfg
	l.queue.SetRate(now, cfg.Pace)
	for id, s := range l.services {
		s.budget.SetRate(now, cmp.Or(cfg.Budgets[id], cfg.Budget))
		s.budget.Burst = cfg.Burst
	}
}
