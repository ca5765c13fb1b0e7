package buckets_test

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sort"
	"time"

	"github.com/olsrd-go/olsrd-go/buckets"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
	"github.com/olsrd-go/olsrd-go/topoapi/pki"
)

const (
	service       = 300
	helloInterval = 2 * time.Second
	ms            = time.Millisecond
)

var client = buckets.Owner{ID: 1, Name: "test"}

// failer is what testing.T and rapid.T share.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func must(t failer, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

// network runs layers in virtual time over an ideal engine, which knows the
// topology at once and floods through every node, on links that are not ideal.
type network struct {
	t     failer
	cfg   buckets.Config
	rng   *rand.Rand
	now   time.Duration
	nodes []*node
	queue []event // by time

	loss, duplication float64
	jitter            time.Duration
	carried           []carried
}

type event struct {
	at  time.Duration
	run func()
}

type carried struct {
	wire.Bucket
	at time.Duration
}

// node is a buckets.Mesh, and a record of all that its layer put out.
type node struct {
	*buckets.Layer
	net    *network
	addr   netip.Addr
	links  []*node
	stock  bool
	born   time.Duration
	digest uint32
	paths  map[netip.Addr]*node // the next hops

	disk          []byte
	trust         pki.Trust
	saves         int
	messages      []buckets.Message
	changes       []buckets.RecordChange
	deliveries    []buckets.Delivery
	notifications []buckets.Notification
}

func newNetwork(t failer, size int, seed uint64, tweaks ...func(*buckets.Config)) *network {
	w := &network{t: t, cfg: buckets.DefaultConfig(), rng: rand.New(rand.NewPCG(seed, 0))}
	for _, tweak := range tweaks {
		tweak(&w.cfg)
	}
	for i := range size {
		n := &node{net: w, addr: netip.AddrFrom4([4]byte{10, 0, 0, byte(i + 1)}), disk: []byte("{}")}
		w.nodes = append(w.nodes, n)
		n.boot()
		w.after(time.Duration(w.rng.Int64N(int64(helloInterval))), n.hello)
	}
	return w
}

func line(t failer, size int, seed uint64, tweaks ...func(*buckets.Config)) *network {
	w := newNetwork(t, size, seed, tweaks...)
	for i := 1; i < size; i++ {
		w.link(i-1, i, true)
	}
	return w
}

func (w *network) link(i, j int, up bool) {
	a, b := w.nodes[i], w.nodes[j]
	if i == j || slices.Contains(a.links, b) == up {
		return
	}
	if up {
		a.links, b.links = append(a.links, b), append(b.links, a)
	} else {
		a.links = slices.DeleteFunc(a.links, func(n *node) bool { return n == b })
		b.links = slices.DeleteFunc(b.links, func(n *node) bool { return n == a })
	}
	w.reroute()
	if up {
		a.NeighborUp(a.now(), b.addr)
		b.NeighborUp(b.now(), a.addr)
	}
}

func (w *network) reroute() {
	for _, n := range w.nodes {
		n.paths = map[netip.Addr]*node{n.addr: nil}
		for queue := []*node{n}; len(queue) > 0; queue = queue[1:] {
			for _, m := range queue[0].links {
				if _, known := n.paths[m.addr]; !known {
					if n.paths[m.addr] = n.paths[queue[0].addr]; queue[0] == n {
						n.paths[m.addr] = m
					}
					queue = append(queue, m)
				}
			}
		}
		n.MeshChanged(n.now())
	}
}

func (w *network) after(d time.Duration, run func()) {
	i := sort.Search(len(w.queue), func(i int) bool { return w.queue[i].at > w.now+d })
	w.queue = slices.Insert(w.queue, i, event{w.now + d, run})
}

// until runs until done holds.
func (w *network) until(limit time.Duration, what string, done func() bool) {
	w.t.Helper()
	start := w.now
	for w.run(0); !done(); w.run(max(10*ms, (w.now-start)/20)) {
		if w.now-start >= limit {
			w.t.Fatalf("after %v, still waiting for %s", limit, what)
		}
	}
}

func (w *network) run(d time.Duration) {
	for end, spins := w.now+d, 0; ; spins++ {
		next := w.queue[0].at
		for _, n := range w.nodes {
			if !n.stock && n.Deadline() <= n.now() {
				n.Advance(n.now())
			}
			if n.collect(); !n.stock && n.Deadline() < next-n.born {
				next = max(w.now, n.born+n.Deadline())
			}
		}
		if next = min(next, w.queue[0].at); next > end {
			w.now = end
			return
		}
		if next > w.now {
			spins = 0
		} else if spins > 1000 {
			w.t.Fatalf("a deadline stays in the past")
		}
		for w.now = next; w.queue[0].at <= w.now; {
			e := w.queue[0]
			w.queue = w.queue[1:]
			e.run()
		}
	}
}

// cross is one transmission over one link.
func (w *network) cross(arrive func()) {
	for again := true; again; again = w.rng.Float64() < w.duplication {
		if w.rng.Float64() >= w.loss {
			w.after(ms+time.Duration(w.rng.Int64N(int64(w.jitter)+1)), arrive)
		}
	}
}

func (n *node) now() time.Duration { return n.net.now - n.born }

// boot starts the node from its disk.
func (n *node) boot() {
	var saved buckets.State
	must(n.net.t, json.Unmarshal(n.disk, &saved))
	n.born, n.digest = n.net.now, 0
	n.Layer = buckets.New(n.net.cfg, saved, n, rand.New(rand.NewPCG(n.net.rng.Uint64(), 0)))
	must(n.net.t, n.Register(buckets.Registration{Owner: client, Service: service}))
	n.SetTrust(0, n.trust)
	n.MeshChanged(0)
	for _, m := range n.links {
		n.NeighborUp(0, m.addr)
		m.NeighborUp(m.now(), n.addr)
	}
}

func (n *node) collect() {
	out := n.Drain()
	n.messages = append(n.messages, out.Messages...)
	n.changes = append(n.changes, out.Records...)
	n.deliveries = append(n.deliveries, out.Deliveries...)
	n.notifications = append(n.notifications, out.Notifications...)
	if out.SaveState {
		var err error
		n.disk, err = json.Marshal(n.State())
		must(n.net.t, err)
		n.saves++
	}
}

func (n *node) hello() {
	n.net.after(helloInterval, n.hello)
	digest := n.digest
	for _, m := range n.links {
		if !n.stock && !m.stock {
			n.net.cross(func() { m.HelloHeard(m.now(), n.addr, digest) })
		}
	}
}

func (n *node) Carry(_ time.Duration, b wire.Bucket) {
	b.Origin = n.addr
	n.net.carried = append(n.net.carried, carried{b, n.net.now})
	n.relay(b, 1, map[*node]bool{n: true})
}

func (n *node) relay(b wire.Bucket, hops int, relayed map[*node]bool) {
	for _, m := range n.links {
		n.net.cross(func() {
			if !m.stock {
				lent := b
				lent.Payload = bytes.Clone(b.Payload)
				m.Receive(m.now(), lent, n.addr, hops)
				clear(lent.Payload)
			}
			if !relayed[m] && hops < int(b.HopLimit) {
				relayed[m] = true
				m.relay(b, hops+1, relayed)
			}
		})
	}
}

func (n *node) Address() netip.Addr            { return n.addr }
func (n *node) MaxBucketPayload() int          { return 1400 }
func (n *node) SetRecordDigest(digest uint32)  { n.digest = digest }
func (n *node) HasNeighbors() bool             { return len(n.links) > 0 }
func (n *node) Reachable(addr netip.Addr) bool { return n.paths[addr] != nil }

func (n *node) Neighbor(addr netip.Addr) (symmetric, native bool) {
	m := n.paths[addr]
	symmetric = m != nil && m.addr == addr
	return symmetric, symmetric && !m.stock
}

func (n *node) NextHop(dst netip.Addr) (netip.Addr, bool) {
	if m := n.paths[dst]; m != nil {
		return m.addr, true
	}
	return netip.Addr{}, false
}

func (n *node) Mixed() bool {
	return slices.ContainsFunc(n.net.nodes, func(m *node) bool { return m.stock })
}

func (w *network) random(size int) []byte {
	b := make([]byte, size)
	for i := range b {
		b[i] = byte(w.rng.Uint32())
	}
	return b
}

func (w *network) bytesCarried() (total int) {
	for _, c := range w.carried {
		total += c.Size()
	}
	return total
}
