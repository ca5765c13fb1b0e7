package hello

import "time"

// Hysteresis holds the parameters of RFC 3626, section 14.3. The zero value
// turns link hysteresis off.
type Hysteresis struct {
	Scaling, High, Low float64
}

// hysteresis is the state of one link.
type hysteresis struct {
	Hysteresis
	quality float64
	// A pending link is not used. It is listed as lost until lostUntil, then not at all.
	pending   bool
	lostUntil time.Duration
	hold      time.Duration
}

func newHysteresis(h Hysteresis, hold time.Duration) hysteresis {
	return hysteresis{Hysteresis: h, pending: h.Scaling > 0, hold: hold}
}

func (h *hysteresis) receive() {
	h.quality += h.Scaling * (1 - h.quality)
	if h.quality > h.High {
		h.pending, h.lostUntil = false, 0
	}
}

func (h *hysteresis) lose(now time.Duration, packets int) {
	for range packets {
		h.quality -= h.Scaling * h.quality
	}
	if !h.pending && h.quality < h.Low {
		h.pending, h.lostUntil = true, now+h.hold
	}
}
