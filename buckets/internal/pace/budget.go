// Package pace decides when, and in which order, a node's own buckets leave.
package pace

import "time"

// Budget is a token bucket that starts full.
type Budget struct {
	// Rate is in bytes per second, and Burst in bytes.
	Rate, Burst int
	// paidAt is when all that was spent will have been earned back.
	paidAt time.Duration
}

func (b *Budget) earn(bytes int) time.Duration {
	return time.Duration(float64(bytes) / float64(b.Rate) * float64(time.Second))
}

// Affords returns the time from which there is room for so many bytes.
func (b *Budget) Affords(bytes int) time.Duration { return b.paidAt - b.earn(b.Burst-bytes) }

// Spend takes bytes from the budget, even if that overdraws it.
func (b *Budget) Spend(now time.Duration, bytes int) {
	b.paidAt = max(b.paidAt, now) + b.earn(bytes)
}

// SetRate changes the rate, also for what is yet to be earned back.
func (b *Budget) SetRate(now time.Duration, rate int) {
	if owed := b.paidAt - now; owed > 0 {
		b.paidAt = now + time.Duration(float64(owed)*float64(b.Rate)/float64(rate))
	}
	b.Rate = rate
}
