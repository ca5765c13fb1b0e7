package main

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/lab"
)

const (
	recordService  = 300
	unicastService = 301
	updateService  = 302

	slotsPerNode    = 4
	choreInterval   = 500 * time.Millisecond
	commandPatience = 5 * time.Second
	pingInterval    = 100 * time.Millisecond
)

// use is what the mesh's users do, and what they were promised.
type use struct {
	mesh    *mesh
	pingers []*lab.Pinger
	chores  []*chore
	stop    context.CancelFunc

	// Each of these belongs to one chore.
	records, names ledger
	delivered      []string

	mu       sync.Mutex
	arrivals map[string]int
}

// chore is one kind of request, made again and again on random nodes.
type chore struct {
	name          string
	do            func(context.Context, *node, *rand.Rand) error
	random        *rand.Rand
	tried, failed int
}

func startUse(ctx context.Context, m *mesh, random *rand.Rand) (*use, error) {
	u := &use{mesh: m, records: ledger{}, names: ledger{}, arrivals: map[string]int{}}
	ctx, u.stop = context.WithCancel(ctx)
	u.chores = []*chore{
		{name: "record changes", do: u.changeRecord},
		{name: "name changes", do: u.changeName},
		{name: "unicasts", do: u.sendUnicast},
		{name: "updates", do: u.floodUpdate},
		{name: "lookups", do: u.lookUp},
	}
	for _, c := range u.chores {
		c.random = rand.New(rand.NewPCG(random.Uint64(), 0))
	}
	spared := m.spared()
	for i, n := range spared {
		pinger, err := n.StartPinger(spared[(i+len(spared)/2)%len(spared)].Addr, pingInterval)
		if err == nil {
			u.pingers = append(u.pingers, pinger)
			err = u.countArrivals(ctx, n)
		}
		if err != nil {
			u.close()
			return nil, err
		}
	}
	return u, nil
}

func (u *use) close() {
	u.stop()
	for _, p := range u.pingers {
		p.Close()
	}
}

func (u *use) countArrivals(ctx context.Context, n *node) error {
	listener, err := n.daemon.Listen(ctx, unicastService)
	if err != nil {
		return err
	}
	go func() {
		// If the listener fails, the unicasts that it misses are reported as lost.
		for bucket, err := listener.Next(ctx); err == nil; bucket, err = listener.Next(ctx) {
			u.mu.Lock()
			u.arrivals[string(bucket.GetPayload())]++
			u.mu.Unlock()
		}
	}()
	return nil
}

// during does the chores for as long as f runs.
func (u *use) during(ctx context.Context, f func() error) error {
	var running sync.WaitGroup
	defer running.Wait()
	going, stop := context.WithCancel(ctx)
	defer stop()
	for _, c := range u.chores {
		running.Go(func() {
			for lab.Sleep(going, choreInterval) == nil {
				ctx, cancel := context.WithTimeout(ctx, commandPatience)
				if c.tried++; c.do(ctx, pick(c.random, u.mesh.nodes), c.random) != nil {
					c.failed++
				}
				cancel()
			}
		})
	}
	return f()
}

func pick(random *rand.Rand, nodes []*node) *node { return nodes[random.IntN(len(nodes))] }

// payload is unique, and has up to three fragments.
func payload(random *rand.Rand) string {
	return strings.Repeat(fmt.Sprintf("%016x", random.Uint64()), 1+random.IntN(160))
}

func (u *use) changeRecord(ctx context.Context, n *node, random *rand.Rand) error {
	s, value := slot{n, "key" + strconv.Itoa(random.IntN(slotsPerNode))}, payload(random)
	args := []string{"publish", strconv.Itoa(recordService), "--key", s.name}
	if random.IntN(4) == 0 {
		value, args = absent, append(args, "--delete")
	}
	_, err := n.command(ctx, value, args...)
	u.records.note(s, value, err)
	return err
}

func (u *use) changeName(ctx context.Context, n *node, random *rand.Rand) error {
	s := slot{n, fmt.Sprintf("host%d-%s", random.IntN(slotsPerNode), n.name())}
	value := netip.AddrFrom4([4]byte{192, 0, 2, byte(1 + random.IntN(254))}).String()
	args := []string{"dns", "add", s.name, value}
	if random.IntN(4) == 0 {
		value, args = absent, []string{"dns", "remove", s.name}
	}
	_, err := n.command(ctx, "", args...)
	u.names.note(s, value, err)
	return err
}

func (u *use) sendUnicast(ctx context.Context, n *node, random *rand.Rand) error {
	to, data := pick(random, u.mesh.spared()), payload(random)
	_, err := n.command(ctx, data, "publish", strconv.Itoa(unicastService), "--to", to.String())
	if err == nil {
		u.delivered = append(u.delivered, data)
	}
	return err
}

func (u *use) floodUpdate(ctx context.Context, n *node, random *rand.Rand) error {
	_, err := n.command(ctx, payload(random), "publish", strconv.Itoa(updateService))
	return err
}

func (u *use) lookUp(_ context.Context, n *node, random *rand.Rand) error {
	return n.resolves(pick(random, u.mesh.nodes))
}

func (u *use) report(w io.Writer) {
	sent, answered := 0, 0
	for _, p := range u.pingers {
		echoes := p.Echoes(time.Time{})
		sent += len(echoes)
		answered += len(slices.DeleteFunc(echoes, func(e lab.Echo) bool { return e.RTT == 0 }))
	}
	fmt.Fprintf(w, "pings: %d of %d succeeded\n", answered, sent)
	for _, c := range u.chores {
		fmt.Fprintf(w, "%s: %d of %d succeeded\n", c.name, c.tried-c.failed, c.tried)
	}
}
