package olsr_test

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

const (
	radio     = "mesh0"
	linkDelay = time.Millisecond
)

// fataler is what *testing.T and *rapid.T share.
type fataler interface {
	Helper()
	Fatalf(format string, args ...any)
}

// network runs bare engines in virtual time.
type network struct {
	t        fataler
	rand     *rand.Rand
	now      time.Duration
	stations []*station
	// loss has an entry for each direction of each link.
	loss     map[[2]int]float64
	inFlight []flight
}

// station is an engine and a log of all that it did.
type station struct {
	*olsr.Engine
	cfg     olsr.Config
	addr    netip.Addr
	down    bool
	events  []logged
	sent    []sent
	buckets []arrivedBucket
}

type logged struct {
	at time.Duration
	olsr.Event
}

type sent struct {
	at    time.Duration
	iface string
	wire.Message
}

type arrivedBucket struct {
	at time.Duration
	wire.Bucket
}

type flight struct {
	at       time.Duration
	from, to int
	data     []byte
}

func address(family wire.Family, i int) netip.Addr {
	if family == wire.IPv6 {
		return netip.MustParseAddr(fmt.Sprintf("fd77::%x", i+1))
	}
	return netip.AddrFrom4([4]byte{10, 77, byte(i / 200), byte(i%200 + 1)})
}

type option func(i int, cfg *olsr.Config)

func rfc(_ int, cfg *olsr.Config)    { cfg.Dialect = olsr.RFC3626 }
func ipv6(_ int, cfg *olsr.Config)   { cfg.Family = wire.IPv6 }
func inline(_ int, cfg *olsr.Config) { cfg.Carriage = olsr.CarriageInline }

func selectorsOnly(_ int, cfg *olsr.Config) {
	cfg.Dialect, cfg.TCRedundancy = olsr.RFC3626, olsr.AdvertiseSelectors
}

func newNetwork(t fataler, seed uint64, size int, links [][2]int, options ...option) *network {
	n := &network{t: t, rand: rand.New(rand.NewPCG(seed, 0)), loss: map[[2]int]float64{}}
	for i := range size {
		cfg := olsr.DefaultConfig()
		for _, apply := range options {
			apply(i, &cfg)
		}
		n.stations = append(n.stations, &station{cfg: cfg, addr: address(cfg.Family, i)})
		n.start(i, nil)
	}
	for _, l := range links {
		n.link(l[0], l[1], 0)
	}
	return n
}

func line(size int) (links [][2]int) {
	for i := 1; i < size; i++ {
		links = append(links, [2]int{i - 1, i})
	}
	return links
}

func ring(size int) [][2]int { return append(line(size), [2]int{size - 1, 0}) }

func grid(side int) (links [][2]int) {
	for i := range side * side {
		if i%side > 0 {
			links = append(links, [2]int{i - 1, i})
		}
		if i >= side {
			links = append(links, [2]int{i - side, i})
		}
	}
	return links
}

func (n *network) start(i int, resume *olsr.Counters) {
	s := n.stations[i]
	s.Engine, s.down = olsr.New(s.cfg, resume, rand.New(rand.NewPCG(n.rand.Uint64(), 0))), false
	s.SetInterface(n.now, olsr.Interface{Name: radio, Addr: s.addr, MTU: 1500})
	n.collect(i)
}

func (n *network) link(a, b int, loss float64) {
	n.loss[[2]int{a, b}], n.loss[[2]int{b, a}] = loss, loss
}

func (n *network) cut(a, b int) {
	delete(n.loss, [2]int{a, b})
	delete(n.loss, [2]int{b, a})
}

// collect logs a station's output and puts its packets in the air.
func (n *network) collect(i int) {
	s := n.stations[i]
	for _, event := range s.Events() {
		s.events = append(s.events, logged{n.now, event})
		if event.Kind == olsr.BucketArrived {
			s.buckets = append(s.buckets, arrivedBucket{n.now, *event.Bucket})
		}
	}
	for _, p := range s.Packets() {
		data := slices.Clone(p.Data)
		for _, m := range n.messages(s.cfg.Family, data) {
			s.sent = append(s.sent, sent{n.now, p.Interface, m})
		}
		for j := range n.stations {
			if loss, linked := n.loss[[2]int{i, j}]; linked && p.Interface == radio && n.rand.Float64() >= loss {
				n.inFlight = append(n.inFlight, flight{n.now + linkDelay, i, j, data})
			}
		}
	}
}

func (n *network) messages(family wire.Family, packet []byte) (messages []wire.Message) {
	_, rest, err := wire.DecodePacket(packet)
	for err == nil && len(rest) > 0 {
		var m wire.Message
		m, rest, err = wire.NextMessage(family, rest)
		messages = append(messages, m)
	}
	if err != nil || len(packet) > wire.MaxPacketSize {
		n.t.Fatalf("sent a bad packet of %d bytes: %v", len(packet), err)
	}
	return messages
}

// step does the next thing that is due by the limit, if any.
func (n *network) step(limit time.Duration) bool {
	at, next := olsr.Never, 0
	for i, s := range n.stations {
		if deadline := s.Deadline(); !s.down && deadline < at {
			at, next = deadline, i
		}
	}
	if len(n.inFlight) > 0 && n.inFlight[0].at <= min(at, limit) {
		f := n.inFlight[0]
		n.now, n.inFlight = f.at, n.inFlight[1:]
		if s := n.stations[f.to]; !s.down {
			s.Receive(n.now, radio, n.stations[f.from].addr, f.data)
			n.collect(f.to)
		}
		return true
	}
	if at > limit {
		n.now = limit
		return false
	}
	n.now = max(n.now, at)
	n.stations[next].Advance(n.now)
	n.collect(next)
	return true
}

func (n *network) run(d time.Duration) {
	for limit := n.now + d; n.step(limit); {
		continue
	}
}

// await runs until check finds nothing wrong, and returns how long that took.
func (n *network) await(limit time.Duration, check func() error) time.Duration {
	n.t.Helper()
	start := n.now
	for err := check(); err != nil; err = check() {
		if n.now-start >= limit {
			n.t.Fatalf("after %v: %v", limit, err)
		}
		n.run(max(limit/100, 20*time.Millisecond))
	}
	return n.now - start
}

// distances is the oracle: a search over the true links.
func (n *network) distances(from int) map[netip.Addr]int {
	return search(n.stations[from].addr, func(addr netip.Addr) (next []netip.Addr) {
		i := slices.IndexFunc(n.stations, func(s *station) bool { return s.addr == addr })
		for j, s := range n.stations {
			if _, linked := n.loss[[2]int{i, j}]; linked && !s.down {
				next = append(next, s.addr)
			}
		}
		return next
	})
}

func (s *station) describe(addr netip.Addr) (o olsr.Originator) {
	s.Describe(addr, &o)
	return o
}

// believedDistances searches the station's own picture of the mesh.
func (s *station) believedDistances() map[netip.Addr]int {
	return search(s.addr, func(addr netip.Addr) (next []netip.Addr) {
		for _, edge := range s.describe(addr).Edges {
			back := slices.ContainsFunc(s.describe(edge.To).Edges, func(e olsr.Edge) bool { return e.To == addr })
			if back || s.cfg.Dialect == olsr.RFC3626 {
				next = append(next, edge.To)
			}
		}
		return next
	})
}

func search(from netip.Addr, neighbors func(netip.Addr) []netip.Addr) map[netip.Addr]int {
	distances := map[netip.Addr]int{from: 0}
	for queue := []netip.Addr{from}; len(queue) > 0; queue = queue[1:] {
		for _, next := range neighbors(queue[0]) {
			if _, seen := distances[next]; !seen {
				distances[next], queue = distances[queue[0]]+1, append(queue, next)
			}
		}
	}
	return distances
}

// converged checks that every station knows the true distance to every other.
func (n *network) converged() error {
	for i, s := range n.stations {
		if s.down {
			continue
		}
		want, got := n.distances(i), s.believedDistances()
		for _, other := range n.stations {
			if want[other.addr] != got[other.addr] {
				return fmt.Errorf("%v puts %v at %d hops, not %d", s.addr, other.addr, got[other.addr], want[other.addr])
			}
		}
	}
	return nil
}

func (s *station) count(kind olsr.EventKind, since time.Duration) (n int) {
	for _, e := range s.events {
		if e.Kind == kind && e.at >= since {
			n++
		}
	}
	return n
}

// sentSince returns the messages of one type, own and relayed.
func (s *station) sentSince(t wire.Type, since time.Duration) (messages []sent) {
	for _, m := range s.sent {
		if m.Type == t && m.at >= since {
			messages = append(messages, m)
		}
	}
	return messages
}

func (s *station) warnings() (texts []string) {
	for _, e := range s.events {
		if e.Kind == olsr.Warning {
			texts = append(texts, e.Text)
		}
	}
	return texts
}

// puppet plays a stock neighbour of one station, message by message.
type puppet struct {
	net      *network
	to       int
	iface    string
	addr     netip.Addr
	sequence uint16
	packets  uint16
}

func (n *network) puppet(to int, addr string) *puppet {
	return &puppet{net: n, to: to, iface: radio, addr: netip.MustParseAddr(addr)}
}

func (p *puppet) send(messages ...wire.Message) {
	var encoded []byte
	for _, m := range messages {
		encoded = m.Append(encoded)
	}
	p.packets++
	p.net.stations[p.to].Receive(p.net.now, p.iface, p.addr, wire.AppendPacket(nil, p.packets, encoded))
	p.net.collect(p.to)
}

func (p *puppet) message(t wire.Type, body []byte) wire.Message {
	p.sequence++
	h := wire.Header{Type: t, Originator: p.addr, Sequence: p.sequence, TTL: 255, Validity: wire.IntervalOf(20 * time.Second)}
	return wire.Message{Header: h, Body: body}
}

func (p *puppet) hello(links ...wire.HelloLink) {
	t := wire.TypeLQHello
	if p.net.stations[p.to].cfg.Dialect == olsr.RFC3626 {
		t = wire.TypeHello
	}
	body := wire.Hello{Interval: wire.IntervalOf(2 * time.Second), Willingness: olsr.WillDefault, Links: links}
	m := p.message(t, body.Append(nil, wire.IPv4, t))
	m.TTL = 1
	p.send(m)
}

var perfect = wire.LayoutFF.Pack(255, 255)

// greet makes the link symmetric, and the station the puppet's MPR.
func (p *puppet) greet() {
	local := p.net.stations[p.to].Interfaces()
	i := slices.IndexFunc(local, func(i olsr.Interface) bool { return i.Name == p.iface })
	p.hello(wire.HelloLink{Addr: local[i].Addr, Link: wire.LinkSymmetric, Neighbor: wire.NeighborMPR, Quality: perfect})
}

// stay keeps greeting for a time.
func (p *puppet) stay(d time.Duration) {
	for end := p.net.now + d; p.net.now < end; p.net.run(time.Second) {
		p.greet()
	}
}
