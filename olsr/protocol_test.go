package olsr_test

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/olsr/hello"
	"github.com/olsrd-go/olsrd-go/olsr/tc"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

const foreign wire.Type = 222

var addr, prefix = netip.MustParseAddr, netip.MustParsePrefix

// alone returns one engine with a puppet beside it.
func alone(t fataler, options ...option) (*network, *station, *puppet) {
	n := newNetwork(t, 1, 1, nil, options...)
	return n, n.stations[0], n.puppet(0, "10.99.0.1")
}

func (s *station) linkState() hello.State {
	if len(s.Links()) == 0 {
		return hello.Hidden
	}
	return s.Links()[0].State
}

func (p *puppet) tc(ansn uint16, neighbors ...string) wire.Message {
	body := wire.TC{ANSN: ansn, Whole: true}
	for _, n := range neighbors {
		body.Edges = append(body.Edges, wire.Edge{Addr: addr(n), Quality: perfect})
	}
	return p.message(wire.TypeLQTC, body.Append(nil, wire.TypeLQTC))
}

// RFC 3626, section 7.1.1.
func TestLinkSensing(t *testing.T) {
	n, s, p := alone(t)
	for _, step := range []struct {
		listed wire.LinkType
		want   hello.State
	}{
		{wire.LinkUnspecified, hello.Asymmetric},
		{wire.LinkAsymmetric, hello.Symmetric},
		{wire.LinkUnspecified, hello.Symmetric},
		{wire.LinkLost, hello.Asymmetric},
		{wire.LinkSymmetric, hello.Symmetric},
	} {
		if p.hello(wire.HelloLink{Addr: s.addr, Link: step.listed, Quality: perfect}); s.linkState() != step.want {
			t.Fatalf("listed as %d, the link is %d, want %d", step.listed, s.linkState(), step.want)
		}
	}
	if n.run(20 * time.Second); s.linkState() != hello.Lost {
		t.Errorf("after the validity the link is %d", s.linkState())
	}
	if n.run(21 * time.Second); len(s.Neighbors()) > 0 {
		t.Error("the neighbour is never forgotten")
	}
}

// RFC 3626, section 14.3.
func TestHysteresis(t *testing.T) {
	n, s, p := alone(t, rfc, func(_ int, cfg *olsr.Config) {
		cfg.Hysteresis = olsr.Hysteresis{Scaling: 0.5, High: 0.8, Low: 0.3}
	})
	for i, want := range []hello.State{hello.Hidden, hello.Hidden, hello.Symmetric} {
		if p.greet(); s.linkState() != want {
			t.Fatalf("after %d HELLOs the link is %d, want %d", i+1, s.linkState(), want)
		}
	}
	if n.run(3 * time.Second); s.linkState() != hello.Symmetric {
		t.Error("one missed HELLO ends the link")
	}
	if n.run(2 * time.Second); s.linkState() != hello.Lost {
		t.Error("two missed HELLOs leave the link")
	}
	p.packets += 2
	if p.greet(); s.linkState() != hello.Lost {
		t.Error("one HELLO restores the link")
	}
	if p.greet(); s.linkState() != hello.Symmetric {
		t.Error("the link does not come back")
	}
}

func TestStockLinkDiesLongBeforeALongValidity(t *testing.T) {
	n, s, p := alone(t)
	p.stay(time.Minute)
	body := wire.Hello{Interval: wire.IntervalOf(2 * time.Second), Links: []wire.HelloLink{{Addr: s.addr, Link: wire.LinkSymmetric, Quality: perfect}}}
	m := p.message(wire.TypeLQHello, body.Append(nil, wire.IPv4, wire.TypeLQHello))
	m.Validity = wire.IntervalOf(600 * time.Second)
	p.send(m)
	if n.run(15 * time.Second); s.HasNeighbors() {
		t.Error("the link is still up")
	}
}

func TestWillingnessChoosesRelays(t *testing.T) {
	n := newNetwork(t, 1, 4, ring(4))
	for _, relay := range []int{1, 3, 1} {
		n.stations[relay].SetWillingness(n.now, olsr.WillDefault)
		n.stations[4-relay].SetWillingness(n.now, olsr.WillNever)
		n.run(time.Second)
		if !n.stations[relay].IsRelay() || n.stations[4-relay].IsRelay() {
			t.Errorf("node %d should relay, and node %d not", relay, 4-relay)
		}
	}
}

// RFC 3626, section 15.1. In a line of four, the end has an MPR but no selector.
func TestTCRedundancy(t *testing.T) {
	for redundancy, want := range [][2]int{{0, 2}, {1, 2}, {1, 2}} {
		n := newNetwork(t, 1, 4, line(4), rfc, func(_ int, cfg *olsr.Config) { cfg.TCRedundancy = olsr.Redundancy(redundancy) })
		n.run(10 * time.Second)
		far := n.stations[3]
		if got := [2]int{len(far.describe(n.stations[0].addr).Edges), len(far.describe(n.stations[1].addr).Edges)}; got != want {
			t.Errorf("redundancy %d advertises %v edges, want %v", redundancy, got, want)
		}
	}
}

func TestMultipliersAndLayouts(t *testing.T) {
	for _, tt := range []struct {
		name   string
		layout wire.Layout
		iface  olsr.Interface
		want   hello.Cost
	}{
		{"plain", wire.LayoutFF, olsr.Interface{}, 1024},
		{"default multiplier", wire.LayoutFF, olsr.Interface{Multipliers: map[netip.Addr]float64{{}: 0.5}}, 1024 * 65025 / (127 * 127)},
		{"own multiplier", wire.LayoutFF, olsr.Interface{Multipliers: map[netip.Addr]float64{{}: 1, addr("10.77.0.2"): 0.2}}, 1024 * 255 / 51},
		{"unusable", wire.LayoutFF, olsr.Interface{Multipliers: map[netip.Addr]float64{{}: 0.05}}, hello.InfiniteCost},
		{"ffeth radio", wire.LayoutFFEth, olsr.Interface{}, 1024},
		{"ffeth wire", wire.LayoutFFEth, olsr.Interface{Mode: olsr.ModeEther}, 102},
	} {
		n := newNetwork(t, 1, 2, line(2), func(_ int, cfg *olsr.Config) { cfg.Layout = tt.layout })
		for _, s := range n.stations {
			tt.iface.Name, tt.iface.Addr, tt.iface.MTU = radio, s.addr, 1500
			s.SetInterface(0, tt.iface)
		}
		if n.run(5 * time.Second); n.stations[1].Links()[0].Cost != tt.want {
			t.Errorf("%s: cost %d, want %d", tt.name, n.stations[1].Links()[0].Cost, tt.want)
		}
	}
}

func TestInterfaceModes(t *testing.T) {
	for mode, want := range map[olsr.Mode][]string{
		olsr.ModeMesh:   {radio, "eth0", radio, "eth0"},
		olsr.ModeEther:  {radio, "eth0", radio},
		olsr.ModeSilent: {radio, radio},
	} {
		n, s, wireless := alone(t)
		s.SetInterface(0, olsr.Interface{Name: "eth0", Addr: addr("10.78.0.1"), MTU: 1500, Mode: mode})
		wired := n.puppet(0, "10.78.0.2")
		wired.iface = "eth0"
		for _, p := range []*puppet{wireless, wired} {
			p.greet()
			p.send(p.message(foreign, nil))
			n.run(time.Second)
		}
		var got []string
		for _, m := range s.sentSince(foreign, 0) {
			got = append(got, m.iface)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%v: relayed on %v, want %v", mode, got, want)
		}
	}
}

func TestInterfacesComeGoAndChange(t *testing.T) {
	n := newNetwork(t, 1, 3, line(3))
	s, far, alias := n.stations[0], n.stations[2], addr("10.78.0.1")
	s.SetInterface(n.now, olsr.Interface{Name: "eth0", Addr: alias, MTU: 1500})
	if n.run(2 * time.Second); far.MainAddress(alias) != s.addr {
		t.Error("the alias is not known")
	}
	s.RemoveInterface(n.now, "eth0")
	if n.run(time.Second); far.MainAddress(alias) != alias {
		t.Error("the alias outlives its interface")
	}

	old := s.addr
	s.addr = addr("10.77.9.9")
	s.SetInterface(n.now, olsr.Interface{Name: radio, Addr: s.addr, MTU: 1500})
	n.await(time.Second, n.converged)
	if n.run(2 * time.Minute); s.Address() != s.addr || slices.Contains(far.Originators(), old) {
		t.Error("the old identity does not age out")
	}
}

func TestForcedLinks(t *testing.T) {
	n := newNetwork(t, 1, 2, line(2))
	a, b := n.stations[0], n.stations[1]
	for _, step := range []struct {
		override hello.Override
		want     bool
	}{{hello.ForcedDown, false}, {hello.Sensed, true}, {hello.ForcedDown, false}, {hello.ForcedUp, true}} {
		a.ForceLink(n.now, b.addr, step.override)
		if n.run(time.Minute); a.HasNeighbors() != step.want || b.HasNeighbors() != step.want {
			t.Fatalf("with override %d the ends have links: %v, %v", step.override, a.HasNeighbors(), b.HasNeighbors())
		}
	}
	n.cut(0, 1)
	if n.run(time.Minute); !a.HasNeighbors() {
		t.Error("a link forced up is lost")
	}
	if a.ForceLink(n.now, b.addr, hello.Sensed); a.HasNeighbors() {
		t.Error("a dead link stays up")
	}
}

// RFC 3626, section 3.4.1.
func TestDefaultForwarding(t *testing.T) {
	n, s, selector := alone(t)
	stranger, other := n.puppet(0, "10.99.0.2"), n.puppet(0, "10.99.0.3")
	other.hello(wire.HelloLink{Addr: s.addr, Link: wire.LinkSymmetric, Neighbor: wire.NeighborSymmetric, Quality: perfect})
	selector.stay(2 * time.Second)

	m := selector.message(foreign, []byte("body"))
	expiring := selector.message(foreign, nil)
	expiring.TTL = 1
	stranger.send(m)
	other.send(m)
	selector.send(expiring)
	if n.run(time.Second); len(s.sentSince(foreign, 0)) > 0 {
		t.Fatal("relayed for a node that did not ask, or past the TTL")
	}
	selector.send(m, m)
	n.run(time.Second)
	got := s.sentSince(foreign, 0)
	if len(got) != 1 || got[0].TTL != 254 || got[0].Hops != 1 || string(got[0].Body) != "body" {
		t.Errorf("relayed %+v", got)
	}
}

func TestNoStormAcrossRestartsAndTheWrap(t *testing.T) {
	n, s, p := alone(t)
	p.greet()
	sequences := []uint16{65534, 65535, 0, 1, 30000, 32768, 32769, 50000, 7}
	for range 40 {
		for _, sequence := range sequences {
			m := p.message(foreign, nil)
			m.Originator, m.Sequence = addr("10.99.0.9"), sequence
			p.send(m)
		}
		p.stay(time.Second)
	}
	if n.run(time.Second); len(s.sentSince(foreign, 0)) != len(sequences) {
		t.Errorf("relayed %d messages of %d", len(s.sentSince(foreign, 0)), len(sequences))
	}
}

func TestStaleTCsAndNewLives(t *testing.T) {
	_, s, p := alone(t)
	p.stay(time.Second)
	neighbor := func() string { return s.describe(p.addr).Edges[0].To.String() }
	overtaken := p.tc(99, "10.1.1.1")
	p.send(p.tc(100, s.addr.String()), p.tc(100, s.addr.String()), overtaken)
	if neighbor() != s.addr.String() || s.count(olsr.TCStale, 0) != 1 || s.count(olsr.TCCurrent, 0) != 2 {
		t.Fatal("an overtaken TC is believed")
	}
	p.sequence += 40000
	if p.send(p.tc(1, "10.2.2.2"), p.tc(1, "10.2.2.2")); neighbor() != "10.2.2.2" {
		t.Error("a restarted olsrd is ignored")
	}
	p.send(p.tc(30000, "10.3.3.3"), p.tc(60000, "10.3.3.3"), p.tc(65535, "10.3.3.3"))
	if p.send(p.tc(0, "10.4.4.4")); neighbor() != "10.4.4.4" {
		t.Error("the first TC after the wrap is ignored")
	}
}

func TestStockNodeEndsTheQuiet(t *testing.T) {
	n := newNetwork(t, 1, 5, line(5))
	n.run(20 * time.Minute)
	joined, stock := n.now, n.puppet(0, "10.99.0.1")
	stock.stay(2 * time.Second)
	heard := map[netip.Addr]int{}
	for _, m := range n.stations[0].sentSince(wire.TypeLQTC, joined) {
		heard[m.Originator]++
	}
	for _, s := range n.stations {
		if heard[s.addr] < 2 || !s.Mixed() || s.TCInterval() != 5*time.Second {
			t.Errorf("olsrd heard %d TCs of %v, whose interval is %v", heard[s.addr], s.addr, s.TCInterval())
		}
	}
	if n.run(3 * time.Minute); n.stations[4].Mixed() {
		t.Error("the quiet does not return")
	}
}

func TestIncompatibleNeighborsAreNamed(t *testing.T) {
	for setting, differ := range map[string]func(*olsr.Config){
		"dialect":      func(cfg *olsr.Config) { cfg.Dialect = olsr.RFC3626 },
		"lq_algorithm": func(cfg *olsr.Config) { cfg.Layout = wire.LayoutFFEth },
		"router":       func(*olsr.Config) {},
	} {
		n := newNetwork(t, 1, 2, line(2), func(i int, cfg *olsr.Config) {
			if i == 1 {
				differ(cfg)
			}
		})
		if setting == "router" {
			n.stations[1].SetRouter("widest")
		}
		n.run(time.Minute)
		for i, s := range n.stations {
			got := s.warnings()
			if len(got) != 1 || !strings.Contains(got[0], setting) || !strings.Contains(got[0], n.stations[1-i].addr.String()) {
				t.Errorf("%s: warnings %q", setting, got)
			}
		}
	}
}

func TestBadAnnouncementsAreRefusedOrNormalised(t *testing.T) {
	_, s, p := alone(t)
	p.greet()
	pairs := []string{
		"192.0.2.77", "255.255.255.0", // host bits
		"0.0.0.0", "0.7.12.34", // SmartGateway
		"127.0.0.0", "255.0.0.0",
		"224.0.0.0", "240.0.0.0",
		"10.5.0.0", "255.129.0.0",
	}
	var body []byte
	for _, text := range pairs {
		body = wire.AppendAddr(body, addr(text))
	}
	martian := p.message(foreign, nil)
	martian.Originator = addr("127.0.0.1")
	p.send(p.message(wire.TypeHNA, body), p.message(wire.TypeHNA, body[:4]), martian, p.tc(1, "0.0.0.0", "10.1.1.1"))

	got := s.describe(p.addr)
	if !slices.Equal(got.Prefixes, []netip.Prefix{prefix("0.0.0.0/0"), prefix("192.0.2.0/24")}) || len(got.Edges) != 1 {
		t.Errorf("accepted %+v", got)
	}
	if drops := s.Stats().Drops; drops[olsr.DropMartian] != 5 || drops[olsr.DropMalformedMessage] != 1 || len(s.warnings()) != 2 {
		t.Errorf("drops %v, warnings %q", drops, s.warnings())
	}
}

func TestInventedOriginatorsAreCappedAndAgeOut(t *testing.T) {
	n := newNetwork(t, 1, 3, line(3))
	s, p := n.stations[0], n.puppet(0, "10.99.0.1")
	p.stay(4 * time.Second)
	for i := range 20000 {
		m := p.tc(1, "10.1.1.1")
		m.Originator, m.TTL, m.Validity = netip.AddrFrom4([4]byte{11, 0, byte(i >> 8), byte(i)}), 1, 0xff
		p.send(m)
	}
	drops := s.Stats().Drops
	if got := len(s.Originators()); got > tc.MaxOriginators+1 || drops[olsr.DropTopologyLimit] == 0 || drops[olsr.DropDuplicateLimit] == 0 {
		t.Errorf("holds %d originators; drops %v", got, drops)
	}
	if err := n.converged(); err != nil {
		t.Error(err)
	}
	if n.run(2 * time.Minute); len(s.Originators()) != 3 {
		t.Errorf("%d originators remain", len(s.Originators()))
	}
}

func TestSteadyReceiveDoesNotAllocate(t *testing.T) {
	n := newNetwork(t, 1, 3, line(3))
	n.run(time.Minute)
	sender, receiver := n.stations[1], n.stations[0]
	hellos, tcs := sender.sentSince(wire.TypeLQHello, 0), sender.sentSince(wire.TypeLQTC, 0)
	greeting, topology := hellos[len(hellos)-1].Message, tcs[len(tcs)-1].Message
	carried := wire.Message{Header: topology.Header, Body: (&wire.Block{Buckets: []wire.Bucket{bucket(wire.Gold, 9)}}).Append(nil)}
	carried.Type = wire.TypeBuckets
	var messages, packet []byte
	if allocations := testing.AllocsPerRun(50, func() {
		topology.Sequence += 2
		carried.Sequence = topology.Sequence + 1
		messages = carried.Append(topology.Append(greeting.Append(messages[:0])))
		packet = wire.AppendPacket(packet[:0], topology.Sequence, messages)
		receiver.Receive(n.now, radio, sender.addr, packet)
		receiver.Events()
		receiver.Packets()
	}); allocations > 0 {
		t.Errorf("%v allocations per packet", allocations)
	}
}

func FuzzReceive(f *testing.F) {
	seeds := newNetwork(f, 1, 3, line(3), inline)
	seeds.run(time.Second)
	seeds.stations[0].Carry(seeds.now, bucket(wire.Gold, 5))
	seeds.run(time.Second)
	for _, m := range seeds.stations[1].sent {
		f.Add(m.Append(nil))
	}
	f.Fuzz(func(t *testing.T, messages []byte) {
		n := newNetwork(t, 1, 3, line(3))
		n.run(time.Second)
		if len(messages) > wire.MaxPacketSize-wire.PacketHeaderSize {
			t.Skip("a relay passes on a larger message as it is")
		}
		n.stations[0].Receive(n.now, radio, n.stations[1].addr, wire.AppendPacket(nil, 1, messages))
		n.stations[1].Receive(n.now, radio, n.stations[0].addr, wire.AppendPacket(nil, 1, messages))
		n.collect(0)
		n.collect(1)
		// A forged TC is put right by repair or, if it looks stock, by the next TCs.
		n.await(time.Minute, n.converged)
	})
}
