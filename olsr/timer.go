package olsr

import "time"

// timer schedules a message that is sent periodically, and sooner on a trigger.
// Triggered messages are limited to a burst, and then one per gap.
type timer struct {
	periodic, triggered time.Duration
	gap                 time.Duration
	burst               int
	// rested is when the whole burst is available again.
	rested time.Duration
	// Until formerUntil, no period is longer than formerInterval.
	formerInterval, formerUntil time.Duration
}

func newTimer(gap time.Duration, burst int) timer {
	return timer{periodic: Never, triggered: Never, gap: gap, burst: burst}
}

func (t *timer) due() time.Duration { return min(t.periodic, t.triggered) }

func (t *timer) isTriggered() bool { return t.triggered != Never }

// trigger asks for a message at the given time, or as soon after as the limit allows.
func (t *timer) trigger(at time.Duration) {
	t.triggered = min(t.triggered, max(at, t.rested-time.Duration(t.burst-1)*t.gap))
}

// fired notes a message sent now, and sets the next periodic one.
func (t *timer) fired(now, next time.Duration) {
	if now < t.periodic && t.isTriggered() {
		t.rested = max(t.rested, now) + t.gap
	}
	if now < t.formerUntil {
		next = min(next, now+t.formerInterval)
	}
	t.periodic, t.triggered = next, Never
}

// retime follows a changed interval. A longer one is announced a few times at the
// old pace, since a node that has not heard of it lets the old validity run out.
func (t *timer) retime(now, from, to time.Duration) {
	const repeats = 3
	t.gap = time.Duration(float64(t.gap) * float64(to) / float64(from))
	if t.periodic != Never {
		t.periodic = min(t.periodic, now+to)
	}
	if to > from && (now >= t.formerUntil || from < t.formerInterval) {
		t.formerInterval, t.formerUntil = from, now+repeats*from
	}
}
