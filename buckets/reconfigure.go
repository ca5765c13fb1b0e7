package buckets

import "cmp"

// Reconfigure takes new settings, of which RecordHold and Limits must be as they
// were. What a service has spent stays spent.
func (l *Layer) Reconfigure(cfg Config) {
	l.cfg = cfg
	l.queue.SetRate(cfg.Pace)
	for id, s := range l.services {
		s.budget.Rate, s.budget.Burst = cmp.Or(cfg.Budgets[id], cfg.Budget), cfg.Burst
	}
}
