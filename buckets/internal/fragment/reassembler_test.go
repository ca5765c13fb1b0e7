package fragment

import (
	"bytes"
	"math"
	"net/netip"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/olsrd-go/olsrd-go/buckets/internal/drop"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

func addr(n byte) netip.Addr { return netip.AddrFrom4([4]byte{10, 0, 0, n}) }

func TestSeenNeverForgetsAndKeepsFewRuns(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		starts := rapid.SliceOfN(rapid.Uint32(), 1, 8).Draw(t, "counters")
		var s seen
		added := map[uint32]bool{}
		for i := range rapid.IntRange(1, 400).Draw(t, "count") {
			n := rapid.SampledFrom(starts).Draw(t, "counter") + rapid.Uint32Range(0, 1000).Draw(t, "offset")
			if len(added) <= maxRuns && s.has(n) != added[n] {
				t.Fatalf("has(%d) is wrong while there is room", n)
			}
			s, added[n] = s.add(time.Duration(i), n), true
		}
		for n := range added {
			if !s.has(n) || len(s) > maxRuns {
				t.Fatalf("%d runs, has(%d) = %v", len(s), n, s.has(n))
			}
		}
	})
}

func TestAHoarderEvictsOnlyItself(t *testing.T) {
	var drops drop.Counts
	r := NewReassembler(Limits{PerOrigin: 9000, Total: 10000, Origins: 3}, &drops)
	modest := Split(wire.Bucket{Origin: addr(1), Payload: make([]byte, 2000)}, 1000)
	r.Add(0, modest[0])
	for n := range uint32(100) {
		r.Add(0, wire.Bucket{Origin: addr(2 + byte(n%3)), Sequence: n, Fragments: 2, Payload: make([]byte, 1000)})
	}
	if _, result := r.Add(0, modest[1]); result != Complete || drops[drop.ReassemblyLimit] == 0 || drops[drop.OriginLimit] == 0 {
		t.Errorf("result %v, drops %v", result, drops)
	}
	for r.Deadline() != math.MaxInt64 {
		r.Advance(r.Deadline())
	}
	if r.Advance(time.Hour); r.size != 0 || len(r.origins) != 0 || drops[drop.Incomplete] == 0 {
		t.Errorf("%d bytes and %d origins are left", r.size, len(r.origins))
	}
}

// FuzzReassembler reads its input as buckets of five bytes. Each payload repeats
// its fragment's number, so that a misplaced one shows.
func FuzzReassembler(f *testing.F) {
	f.Add([]byte{0, 1, 1, 2, 9, 0, 1, 1, 2, 9, 0, 1, 0, 2, 9, 0, 1, 0, 2, 9})
	f.Add([]byte{0, 1, 0, 0, 0, 1, 1, 3, 2, 9, 2, 1, 0, 200, 255, 2, 1, 0, 3, 1})
	f.Fuzz(func(t *testing.T, script []byte) {
		limits := Limits{PerOrigin: 1000, Total: 1500, Origins: 3}
		r := NewReassembler(limits, new(drop.Counts))
		done := map[[2]byte]bool{}
		for now := time.Duration(0); len(script) >= 5 && now < seenFor; script, now = script[5:], now+time.Second {
			id := [2]byte{script[0] % 4, script[1]}
			payload, result := r.Add(now, wire.Bucket{
				Origin: addr(id[0]), Sequence: uint32(id[1]) - 128, Fragment: uint16(script[2]), Fragments: uint16(script[3]),
				Payload: bytes.Repeat(script[2:3], int(script[4])),
			})
			if result == Complete {
				if done[id] {
					t.Fatalf("%v was finished twice", id)
				}
				done[id] = true
				checkOrder(t, payload, script[3])
			}
			held := 0
			for _, o := range r.origins {
				if held += o.size; o.size > limits.PerOrigin {
					t.Fatalf("an origin holds %d bytes", o.size)
				}
			}
			if held != r.size || held > limits.Total || len(r.origins) > limits.Origins {
				t.Fatalf("%d origins hold %d bytes, counted as %d", len(r.origins), held, r.size)
			}
		}
	})
}

func checkOrder(t *testing.T, payload []byte, fragments byte) {
	t.Helper()
	for i := range fragments {
		if len(payload) == 0 || payload[0] != i {
			t.Fatalf("fragment %d is missing", i)
		}
		for len(payload) > 0 && payload[0] == i {
			payload = payload[1:]
		}
	}
}
