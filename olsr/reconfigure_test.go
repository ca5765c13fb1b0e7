package olsr_test

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/olsrd-go/olsrd-go/olsr"
)

func drawTiming(t *rapid.T, name string) olsr.Timing {
	interval := rapid.SampledFrom([]time.Duration{time.Second / 2, 2 * time.Second, 30 * time.Second}).Draw(t, name)
	return olsr.Timing{Interval: interval, Validity: 10 * interval}
}

func TestAnyReconfigurationKeepsTheMeshWhole(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := newNetwork(t, rapid.Uint64().Draw(t, "seed"), 4, line(4))
		n.run(10 * time.Second)
		for range 4 {
			i := rapid.IntRange(0, 3).Draw(t, "node")
			s := n.stations[i]
			s.cfg.Hello, s.cfg.TC, s.cfg.HNA = drawTiming(t, "hello"), drawTiming(t, "tc"), drawTiming(t, "hna")
			s.cfg.SlowDown, s.cfg.Fisheye = rapid.Bool().Draw(t, "slow down"), rapid.Bool().Draw(t, "fisheye")
			s.cfg.Prefixes = []netip.Prefix{netip.PrefixFrom(netip.AddrFrom4([4]byte{10, byte(i), rapid.ByteMax(1).Draw(t, "network"), 0}), 24)}
			s.Reconfigure(n.now, s.cfg)
			n.collect(i)
			if rapid.Bool().Draw(t, "the first HELLO is lost") {
				for hellos := s.count(olsr.HelloSent, 0); s.count(olsr.HelloSent, 0) == hellos; {
					n.step(olsr.Never - 1)
				}
				n.inFlight = slices.DeleteFunc(n.inFlight, func(f flight) bool { return f.from == i })
			}
			for range 30 {
				n.run(time.Second)
				if err := n.converged(); err != nil {
					t.Fatal(err)
				}
			}
			if got := n.stations[(i+2)%4].describe(s.addr).Prefixes; !slices.Contains(got, s.cfg.Prefixes[0]) {
				t.Fatalf("the mesh knows the prefixes %v, not %v", got, s.cfg.Prefixes)
			}
		}
		for _, s := range n.stations {
			if s.count(olsr.LinkLost, 0) > 0 {
				t.Fatalf("%v lost a link", s.addr)
			}
		}
	})
}

func TestReconfigureKeepsALinksHistory(t *testing.T) {
	n := newNetwork(t, 1, 2, nil)
	n.link(0, 1, 0.3)
	n.run(10 * time.Minute)
	n.link(0, 1, 0)
	n.await(time.Minute, n.converged)
	s := n.stations[0]
	before := *s.Links()[0]
	s.cfg.Hello.Interval, s.cfg.Willingness = time.Second, 7
	s.Reconfigure(n.now, s.cfg)
	n.collect(0)
	n.run(5 * time.Second)
	if after := s.Links()[0]; before.LQ > 220 || after.LQ != before.LQ || after.NLQ != before.NLQ {
		t.Errorf("the qualities were %d and %d, and are %d and %d", before.LQ, before.NLQ, after.LQ, after.NLQ)
	}
}
