package olsr_test

import (
	"bytes"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/olsr/auth"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

var oldKey, newKey = auth.Key{1}, auth.Key{2}

func keyed(_ int, cfg *olsr.Config) { cfg.Auth.Keys = []auth.Key{oldKey} }

func (s *station) refused() uint64 {
	drops := s.Stats().Drops
	return drops[olsr.DropUnsigned] + drops[olsr.DropWrongKey] + drops[olsr.DropReplayed] + drops[olsr.DropUnconfirmed]
}

// record runs the network for a time, and returns what one station sent another.
func (n *network) record(from, to int, d time.Duration) (packets [][]byte) {
	for limit := n.now + d; n.step(limit); {
		for _, f := range n.inFlight {
			if f.from == from && f.to == to && !slices.ContainsFunc(packets, func(p []byte) bool { return bytes.Equal(p, f.data) }) {
				packets = append(packets, f.data)
			}
		}
	}
	n.run(linkDelay)
	return packets
}

// A TC that outruns the choice of relays is repaired only after the next HELLO, so
// single runs may take that much longer.
func TestAuthenticatedMeshFormsAlmostAsFast(t *testing.T) {
	median := func(options ...option) time.Duration {
		var times []time.Duration
		for seed := range uint64(9) {
			n := newNetwork(t, seed, 16, grid(4), options...)
			times = append(times, n.await(3*time.Second, n.converged))
		}
		slices.Sort(times)
		return times[len(times)/2]
	}
	for name, options := range map[string][]option{"IPv4": nil, "IPv6": {ipv6}, "rfc3626": {rfc}} {
		if without, with := median(options...), median(append(options, keyed)...); with > without+100*time.Millisecond {
			t.Errorf("%s: %v without keys, and %v with", name, without, with)
		}
	}
}

func TestAuthenticatedMeshSurvivesLossAndRestarts(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := newNetwork(t, rapid.Uint64().Draw(t, "seed"), 4, nil, keyed)
		for _, l := range ring(4) {
			n.link(l[0], l[1], rapid.Float64Range(0, 0.3).Draw(t, "loss"))
		}
		for range 3 {
			n.run(time.Duration(rapid.IntRange(0, 3000).Draw(t, "pause")) * time.Millisecond)
			n.start(rapid.IntRange(0, 3).Draw(t, "restarted"), nil)
		}
		n.await(2*time.Minute, n.converged)
	})
}

func TestRestartAmongManyNeighborsIsQuick(t *testing.T) {
	const size = 30
	var links [][2]int
	for i := 1; i < size; i++ {
		links = append(links, [2]int{0, i})
	}
	n := newNetwork(t, 1, size, links, keyed, ipv6)
	n.await(5*time.Second, n.converged)
	n.run(time.Minute)
	n.start(0, nil)
	n.await(2*time.Second, n.converged)
}

func TestStrangersAreRefusedAndNamed(t *testing.T) {
	for reason, keys := range map[olsr.DropReason][]auth.Key{olsr.DropUnsigned: nil, olsr.DropWrongKey: {newKey}} {
		n := newNetwork(t, 1, 2, line(2), func(i int, cfg *olsr.Config) { cfg.Auth.Keys = [][]auth.Key{{oldKey}, keys}[i] })
		n.run(time.Minute)
		s, stranger := n.stations[0], n.stations[1]
		if got, sent := s.Stats().Drops[reason], len(stranger.sentSince(wire.TypeLQHello, 0)); got != uint64(sent) || sent == 0 {
			t.Errorf("%v: counted %d of %d packets", reason, got, sent)
		}
		if len(s.Links()) > 0 || s.count(olsr.MessageReceived, 0) > 0 || stranger.HasNeighbors() {
			t.Errorf("%v: the stranger was heard", reason)
		}
		if w := s.warnings(); len(w) != 1 || !strings.Contains(w[0], stranger.addr.String()) {
			t.Errorf("%v: warnings %q", reason, w)
		}
	}
}

func TestReplayChangesNothing(t *testing.T) {
	const sender, receiver = 1, 0
	for name, restarted := range map[string][]int{"nobody": nil, "sender": {sender}, "receiver": {receiver}, "both": {sender, receiver}} {
		t.Run(name+" restarted", func(t *testing.T) {
			n := newNetwork(t, 1, 2, line(2), keyed)
			s, gone := n.stations[receiver], prefix("192.0.2.0/24")
			if err := n.stations[sender].Announce(n.now, gone); err != nil {
				t.Fatal(err)
			}
			recording := n.record(sender, receiver, 10*time.Second)
			n.stations[sender].Withdraw(n.now, gone)
			n.run(time.Minute)
			for _, i := range restarted {
				n.start(i, nil)
			}
			// The replay comes first while the sender is away, and then while it is there.
			n.cut(sender, receiver)
			for range 2 {
				n.run(time.Minute)
				n.inFlight = nil
				refused, events, links := s.refused(), len(s.events), len(s.Links())
				for _, packet := range recording {
					s.Receive(n.now, radio, n.stations[sender].addr, packet)
					n.collect(receiver)
				}
				if got := s.refused() - refused; got != uint64(len(recording)) || len(s.events) != events || len(s.Links()) != links {
					t.Errorf("refused %d of %d packets, with the events %v", got, len(recording), s.events[events:])
				}
				n.link(sender, receiver, 0)
			}
			n.await(time.Second, n.converged)
		})
	}
}

func TestReplayFloodDrawsFewChallenges(t *testing.T) {
	n := newNetwork(t, 1, 2, line(2), keyed)
	recording := n.record(1, 0, 5*time.Second)
	n.start(1, nil)
	n.run(time.Minute)
	s, since := n.stations[0], n.now
	for i := range 10_000 {
		s.Receive(n.now, radio, n.stations[1].addr, recording[i%len(recording)])
		n.collect(0)
		n.run(time.Millisecond)
	}
	if packets := len(s.sentSince(wire.TypeTrailer, since)); packets > 170 || s.count(olsr.LinkLost, since) > 0 {
		t.Errorf("sent %d packets in 10 s, or lost the link", packets)
	}
}

func TestAdoptionAndRotationRefuseNothing(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := newNetwork(t, rapid.Uint64().Draw(t, "seed"), 4, ring(4))
		n.await(10*time.Second, n.converged)
		for _, step := range []auth.Config{
			{Keys: []auth.Key{oldKey}, Optional: true},
			{Keys: []auth.Key{oldKey}},
			{Keys: []auth.Key{newKey, oldKey}},
			{Keys: []auth.Key{newKey}},
			{Keys: []auth.Key{newKey}, Optional: true},
			{},
		} {
			for _, i := range rapid.Permutation([]int{0, 1, 2, 3}).Draw(t, "order") {
				s := n.stations[i]
				s.cfg.Auth = step
				s.Reconfigure(n.now, s.cfg)
				n.collect(i)
				n.run(time.Duration(rapid.IntRange(0, 1500).Draw(t, "pause")) * time.Millisecond)
			}
			n.run(olsr.DefaultConfig().Hello.Interval + linkDelay)
			for _, s := range n.stations {
				for _, l := range s.Links() {
					if got, all := s.KeysOf(radio, l.Remote), auth.KeySet(1<<len(step.Keys)-1); got != all {
						t.Fatalf("%v has seen the keys %b of %v, not %b", s.addr, got, l.Remote, all)
					}
				}
			}
		}
		for _, s := range n.stations {
			if s.refused() > 0 || s.count(olsr.LinkLost, 0) > 0 {
				t.Fatalf("%v refused %d packets, or lost a link", s.addr, s.refused())
			}
		}
	})
}

func TestSignedPacketsFitAndAreNotRelayed(t *testing.T) {
	n := newNetwork(t, 1, 3, line(3), func(_ int, cfg *olsr.Config) { cfg.Auth.Keys = []auth.Key{{1}, {2}, {3}, {4}} })
	n.await(10*time.Second, n.converged)
	n.run(5 * time.Second)
	s := n.stations[0]
	for i, hops := range []uint8{1, wire.NoHopLimit} {
		s.Carry(n.now, wire.Bucket{Service: 300, Sequence: uint32(i), HopLimit: hops, Payload: make([]byte, s.MaxBucketPayload())})
	}
	n.run(5 * time.Second) // the network fails on a packet that is too long
	if near, far := len(n.stations[1].buckets), len(n.stations[2].buckets); near != 2 || far != 1 {
		t.Errorf("%d and %d buckets arrived", near, far)
	}
	for _, m := range n.stations[1].sentSince(wire.TypeTrailer, 0) {
		if m.Originator != netip.IPv4Unspecified() || m.TTL != 0 {
			t.Fatalf("olsrd could relay the trailer %+v", m.Header)
		}
	}
}

func TestLeavingAnInterfaceEndsItsLinksAtOnce(t *testing.T) {
	n := newNetwork(t, 1, 2, line(2), keyed)
	n.await(10*time.Second, n.converged)
	n.stations[0].LeaveInterface(n.now, radio)
	n.collect(0)
	if n.run(2 * linkDelay); n.stations[1].HasNeighbors() {
		t.Error("the neighbour still counts on the link")
	}
}
