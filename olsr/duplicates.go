package olsr

import (
	"net/netip"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/tc"
)

const (
	// duplicateHold is DUP_HOLD_TIME of RFC 3626.
	duplicateHold = 30 * time.Second
	windowSize    = 64

	maxWindowsPerOrigin = 128
	maxDuplicateOrigins = 2 * tc.MaxOriginators
	maxWindows          = 1 << 17
)

// duplicates remembers exactly which messages were seen (RFC 3626, section 3.4).
// It takes no sequence number for newer than another, so neither a wrap nor a
// restart can make it relay a message twice, or refuse a new one.
type duplicates struct {
	origins  map[netip.Addr][]window
	windows  int
	expireAt time.Duration
}

// window holds a bit per message, for the sequence numbers that share an index.
type window struct {
	seen, relayed uint64
	until         time.Duration
	index         uint16
}

// sighting is one message in the duplicate set, valid until the set changes.
type sighting struct {
	window *window
	bit    uint64
}

// lookup finds or makes a message's entry. It fails if the set is full, unless
// the originator is favoured.
func (d *duplicates) lookup(now time.Duration, origin netip.Addr, sequence uint16, favoured func(netip.Addr) bool) (sighting, bool) {
	windows, known := d.origins[origin]
	fresh := window{index: sequence / windowSize, until: now + duplicateHold}
	bit := uint64(1) << (sequence % windowSize)
	oldest := 0
	for i := range windows {
		w := &windows[i]
		if w.index == fresh.index {
			if w.until <= now {
				*w = fresh
			}
			w.until = fresh.until
			return sighting{w, bit}, true
		}
		if w.until < windows[oldest].until {
			oldest = i
		}
	}
	if known && (windows[oldest].until <= now || len(windows) >= maxWindowsPerOrigin || d.windows >= maxWindows) {
		windows[oldest] = fresh
		return sighting{&windows[oldest], bit}, true
	}
	if !known && len(d.origins) >= maxDuplicateOrigins && !favoured(origin) {
		return sighting{}, false
	}
	windows = append(windows, fresh)
	d.origins[origin] = windows
	d.windows++
	return sighting{&windows[len(windows)-1], bit}, true
}

// see reports whether this is the first sighting.
func (s sighting) see() bool { return setBit(&s.window.seen, s.bit) }

// relay reports whether the message has yet to be relayed, and marks it.
func (s sighting) relay() bool { return setBit(&s.window.relayed, s.bit) }

func setBit(bits *uint64, bit uint64) (wasClear bool) {
	wasClear = *bits&bit == 0
	*bits |= bit
	return wasClear
}

func (d *duplicates) expire(now time.Duration) {
	if now < d.expireAt {
		return
	}
	d.expireAt = now + duplicateHold/2
	for origin, windows := range d.origins {
		kept := slices.DeleteFunc(windows, func(w window) bool { return w.until <= now })
		d.windows -= len(windows) - len(kept)
		if len(kept) == 0 {
			delete(d.origins, origin)
		} else if len(kept) < len(windows) {
			d.origins[origin] = kept
		}
	}
}
