package transport

import (
	"bytes"
	"net/netip"
	"testing"
)

func neighbor(n byte) Sender { return Sender{"mesh0", netip.AddrFrom4([4]byte{10, 0, 0, n})} }

func TestAFloodLeavesRoomForOthers(t *testing.T) {
	const flood, others = 10_000, 50
	in := NewInbox()
	for range flood {
		in.put(neighbor(0), make([]byte, 1400))
	}
	for n := range byte(others) {
		in.put(neighbor(n+1), bytes.Repeat([]byte{n + 1}, 1400))
	}
	var fromFlood, size int
	var last byte
	dropped := in.Drain(func(from Sender, packet []byte) {
		size += len(packet)
		if from == neighbor(0) {
			fromFlood++
		} else if last++; from != neighbor(last) || !bytes.Equal(packet, bytes.Repeat([]byte{last}, 1400)) {
			t.Errorf("packet %d is from %v, or is damaged", last, from)
		}
	})
	if last != others || fromFlood+dropped != flood || size > inboxSize {
		t.Errorf("got %d of the others and %d of the flood in %d bytes, with %d dropped", last, fromFlood, size, dropped)
	}
}

func TestQueueingAllocatesNothing(t *testing.T) {
	in, packet := NewInbox(), make([]byte, 1400)
	if n := testing.AllocsPerRun(100, func() {
		in.put(neighbor(1), packet)
		in.put(neighbor(2), packet)
		in.Drain(func(Sender, []byte) {})
	}); n > 0 {
		t.Errorf("%v allocations", n)
	}
}
