package olsr_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

var payload = []byte("a payload that is easy to find in a packet")

func bucket(priority wire.Priority, hopLimit uint8) wire.Bucket {
	return wire.Bucket{Service: 300, Priority: priority, HopLimit: hopLimit, Payload: payload}
}

// carriers returns the types of the messages in which s sent the payload.
func (s *station) carriers() (types []wire.Type) {
	for _, m := range s.sent {
		if bytes.Contains(m.Body, payload) {
			types = append(types, m.Type)
		}
	}
	return types
}

func TestBucketsRideWhereTheDesignSays(t *testing.T) {
	for _, tt := range []struct {
		name          string
		options       []option
		hopLimit      uint8
		origin, relay []wire.Type
	}{
		{"one hop", nil, 1, []wire.Type{wire.TypeLQHello}, nil},
		{"message", nil, 255, []wire.Type{wire.TypeBuckets}, []wire.Type{wire.TypeBuckets}},
		{"inline", []option{inline}, 255, []wire.Type{wire.TypeLQTC}, []wire.Type{wire.TypeLQTC}},
		{"taken over", []option{selectorsOnly}, 255, []wire.Type{wire.TypeHello}, []wire.Type{wire.TypeBuckets}},
		{"taken over inline", []option{selectorsOnly, inline}, 255, []wire.Type{wire.TypeHello}, []wire.Type{wire.TypeTC}},
	} {
		t.Run(tt.name, func(t *testing.T) {
			n := newNetwork(t, 1, 4, line(4), tt.options...)
			n.run(10 * time.Second)
			n.stations[0].Carry(n.now, bucket(wire.Normal, tt.hopLimit))
			n.run(15 * time.Second)
			if origin, relay := n.stations[0].carriers(), n.stations[1].carriers(); !slices.Equal(origin, tt.origin) || !slices.Equal(relay, tt.relay) {
				t.Errorf("rode in %v and then %v, want %v and %v", origin, relay, tt.origin, tt.relay)
			}
			hops := min(int(tt.hopLimit), 3)
			got := n.stations[hops].buckets
			if len(got) != 1 || got[0].Origin != n.stations[0].addr || int(got[0].Hops) != hops {
				t.Errorf("arrived as %+v", got)
			}
		})
	}
}

func TestHopLimitIsExact(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.IntRange(3, 12).Draw(t, "size")
		links := line(size)
		for range rapid.IntRange(0, size).Draw(t, "chords") {
			a := rapid.IntRange(0, size-2).Draw(t, "a")
			links = append(links, [2]int{a, rapid.IntRange(a+1, size-1).Draw(t, "b")})
		}
		options := rapid.SampledFrom([][]option{nil, {inline}, {rfc}, {selectorsOnly}, {selectorsOnly, inline}}).Draw(t, "options")
		n := newNetwork(t, rapid.Uint64().Draw(t, "seed"), size, links, options...)
		n.run(6 * time.Second)
		origin := rapid.IntRange(0, size-1).Draw(t, "origin")
		limit := rapid.SampledFrom([]uint8{1, 2, 3, 4, wire.NoHopLimit}).Draw(t, "limit")
		n.stations[origin].Carry(n.now, bucket(wire.Priority(rapid.IntRange(0, 4).Draw(t, "class")), limit))
		n.run(30 * time.Second)
		distances := n.distances(origin)
		for i, s := range n.stations {
			if want := i != origin && distances[s.addr] <= int(limit); want != (len(s.buckets) > 0) {
				t.Fatalf("%v, %d hops away, got %d copies", s.addr, distances[s.addr], len(s.buckets))
			}
		}
	})
}

func TestClassesBoundTheWaitAtEachNode(t *testing.T) {
	for priority := wire.Normal; priority <= wire.Platinum; priority++ {
		n := newNetwork(t, 1, 3, line(3))
		n.run(10 * time.Second)
		waited := false
		for i := range 200 {
			sentAt := n.now
			n.stations[0].Carry(n.now, bucket(priority, wire.NoHopLimit))
			n.run(4321 * time.Millisecond)
			first, second := n.stations[1].buckets[i].at, n.stations[2].buckets[i].at
			if wait := max(first-sentAt, second-first) - linkDelay; wait > priority.LongestWait(2*time.Second) {
				t.Fatalf("%v waited %v", priority, wait)
			}
			waited = waited || first-sentAt > linkDelay
		}
		if !waited {
			t.Errorf("%v never shared a HELLO's packet", priority)
		}
	}
}

func TestInlineYieldsToAStockNeighbor(t *testing.T) {
	n := newNetwork(t, 1, 4, line(4), inline)
	stock := n.puppet(1, "10.99.0.1")
	stock.stay(5 * time.Second)
	n.stations[0].Carry(n.now, bucket(wire.Platinum, wire.NoHopLimit))
	n.stations[1].Carry(n.now, bucket(wire.Platinum, wire.NoHopLimit))
	n.stations[1].Carry(n.now, bucket(wire.Platinum, 1))
	stock.stay(5 * time.Second)

	border := n.stations[1]
	if got := slices.Compact(border.carriers()); !slices.Equal(got, []wire.Type{wire.TypeBuckets}) {
		t.Errorf("beside olsrd, buckets rode in %v", got)
	}
	if got := n.stations[3].buckets; len(got) != 2 || got[0].Origin == got[1].Origin {
		t.Errorf("the far end got %+v", got)
	}
	if got := border.warnings(); len(got) != 1 || !strings.Contains(got[0], "10.99.0.1") || !strings.Contains(got[0], "buckets.carriage") {
		t.Errorf("warnings: %q", got)
	}
	if n.run(time.Minute); border.Carriage() != olsr.CarriageInline {
		t.Error("inlining does not resume once olsrd has gone")
	}
}

func TestFisheyeNeitherShortensNorExtendsAHopLimit(t *testing.T) {
	fixedPace := func(_ int, cfg *olsr.Config) { cfg.SlowDown = false }
	n := newNetwork(t, 1, 6, line(6), inline, fixedPace)
	n.run(5 * time.Minute)
	start := n.now
	const rounds = 16
	for range rounds {
		n.stations[0].Carry(n.now, bucket(wire.Normal, wire.NoHopLimit))
		n.stations[5].Carry(n.now, bucket(wire.Normal, 2))
		n.run(5 * time.Second)
	}
	n.run(15 * time.Second)
	for i, want := range []int{0, rounds, rounds, 2 * rounds, 2 * rounds, rounds} {
		if got := len(n.stations[i].buckets); got != want {
			t.Errorf("node %d got %d buckets, want %d", i, got, want)
		}
	}
	var ttls []uint8
	for _, m := range n.stations[2].sentSince(wire.TypeLQTC, start) {
		if m.Hops == 0 {
			ttls = append(ttls, m.TTL)
		}
	}
	if slices.Sort(ttls); !slices.Equal(slices.Compact(ttls), []uint8{2, 8, 16, 255}) {
		t.Errorf("fisheye TTLs are %v", slices.Compact(ttls))
	}
}

func TestLargestPayloadFitsEveryPlace(t *testing.T) {
	for _, options := range [][]option{nil, {ipv6}, {inline}, {selectorsOnly}, {selectorsOnly, inline, ipv6}} {
		for _, hopLimit := range []uint8{1, wire.NoHopLimit} {
			n := newNetwork(t, 1, 4, line(4), options...)
			n.run(6 * time.Second)
			largest := n.stations[0].MaxBucketPayload()
			for size := largest - 80; size <= largest; size++ {
				n.stations[0].Carry(n.now, wire.Bucket{HopLimit: hopLimit, Code: 1, Fragments: 2, Payload: make([]byte, size)})
			}
			n.run(time.Second)
			if got := len(n.stations[min(hopLimit, 3)].buckets); got != 81 {
				t.Errorf("%d of 81 arrived", got)
			}
		}
	}
}
