package pace

import "time"

// RTT estimates a round trip as RFC 6298 does. The zero value has no sample.
type RTT struct {
	mean, deviation time.Duration
	sampled         bool
}

// Sample takes one measurement into the estimate.
func (r *RTT) Sample(d time.Duration) {
	if !r.sampled {
		*r = RTT{d, d / 2, true}
		return
	}
	r.deviation += ((r.mean - d).Abs() - r.deviation) / 4
	r.mean += (d - r.mean) / 8
}

// Timeout is how long to wait for an answer: at least least, and initial
// while there is no sample.
func (r *RTT) Timeout(least, initial time.Duration) time.Duration {
	if !r.sampled {
		return initial
	}
	return max(least, r.mean+r.mean/4+4*r.deviation)
}
