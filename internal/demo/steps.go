package demo

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
)

const (
	payloadSize     = 20 << 10
	fragmentSize    = 1024
	goldService     = 7777
	platinumService = 9000
)

func (d *demo) form(ctx context.Context) error {
	config := fmt.Sprintf("[buckets]\nfragment_threshold = %d\n", fragmentSize)
	if d.from.Addr.Is6() {
		config = lab.IPv6Config + config
	}
	start := time.Now()
	for i, n := range d.lab.Nodes {
		daemon, err := n.StartDaemon(d.Binary, config+d.mapConfig(i))
		if err != nil {
			return err
		}
		d.daemons[n] = daemon
	}
	d.say("%s  started %d daemons, each with a router plugin in a process of its own", stamp(start), len(d.daemons))
	if err := d.followRoutes(ctx, start); err != nil {
		return err
	}
	if d.StandIn {
		d.say("Every node has a route to every other.")
	} else {
		d.say("Every node's kernel has a route to every other.")
	}
	var daemons []*lab.Daemon
	for _, n := range d.members {
		daemons = append(daemons, d.daemons[n])
	}
	return lab.AwaitRelays(ctx, daemons...)
}

// followRoutes prints a line for each further fifth of the routes, until all are there.
func (d *demo) followRoutes(ctx context.Context, start time.Time) error {
	wanted, shown := len(d.members)*(len(d.members)-1), 0
	for {
		found := 0
		for _, n := range d.members {
			table, err := d.nextHops(ctx, n)
			if err != nil {
				return err
			}
			found += len(table)
		}
		if fifths := 5 * found / wanted; fifths > shown {
			d.say("%s  %s %d of %d routes", stamp(start), bar(found, wanted), found, wanted)
			shown = fifths
		}
		if found == wanted {
			return nil
		}
		if err := d.deadDaemon(); err != nil {
			return err
		}
		// Looking is work too, and the daemons need the processors.
		if lab.Sleep(ctx, time.Duration(len(d.members))*5*time.Millisecond) != nil {
			return fmt.Errorf("only %d of %d routes appeared", found, wanted)
		}
	}
}

func (d *demo) cross(ctx context.Context) error {
	if err := d.showPath(ctx); err != nil {
		return err
	}
	probe, err := d.newProbe(ctx)
	if err != nil {
		return err
	}
	for range 3 {
		rtt, err := probe.roundTrip(ctx)
		if err != nil {
			return err
		}
		d.say("%s from %v to %v and back: %.2f ms", probe.name, d.from, d.to, rtt.Seconds()*1000)
	}
	return nil
}

func (d *demo) flood(ctx context.Context) error {
	var listeners []*lab.Listener
	for _, n := range d.members {
		if n == d.from {
			continue
		}
		listener, err := d.daemons[n].Listen(ctx, goldService)
		if err != nil {
			return err
		}
		listeners = append(listeners, listener)
	}
	publisher, err := d.daemons[d.from].Register(ctx, goldService)
	if err != nil {
		return err
	}
	payload := make([]byte, payloadSize)
	_, _ = rand.Read(payload) // it never fails
	d.say("%v publishes %d KiB, in fragments of up to %d bytes (SHA-256 %.6x)", d.from, payloadSize>>10, fragmentSize, sha256.Sum256(payload))
	start := time.Now()
	if err := publisher.Flood(ctx, payload); err != nil {
		return err
	}
	var farthest uint32
	for _, listener := range listeners {
		bucket, err := listener.Next(ctx)
		if err != nil {
			return err
		}
		if !bytes.Equal(bucket.GetPayload(), payload) {
			return fmt.Errorf("the payload changed on its way, to %d bytes with SHA-256 %.6x", len(bucket.GetPayload()), sha256.Sum256(bucket.GetPayload()))
		}
		farthest = max(farthest, bucket.GetHops())
	}
	d.say("%s  every other node has it, byte for byte, after up to %s", stamp(start), hops(int(farthest)))
	return nil
}

func (d *demo) heal(ctx context.Context) error {
	probe, err := d.newProbe(ctx)
	if err != nil {
		return err
	}
	path, err := d.awaitPath(ctx)
	if err != nil {
		return err
	}
	a, b, detour := d.chooseCut(path)
	link, start := d.lab.Link(a, b), time.Now()
	if err := link.Cut(); err != nil {
		return err
	}
	d.say("%s  the link from %v to %v goes silent; no node is told", stamp(start), a, b)
	if err := d.awaitNotice(ctx, a, b); err != nil {
		return err
	}
	d.say("%s  %v has noticed", stamp(start), a)
	if !detour {
		if err := link.Mend(); err != nil {
			return err
		}
		d.say("%s  there is no way round, so the link is mended", stamp(start))
	}
	if _, err := probe.roundTrip(ctx); err != nil {
		return err
	}
	d.say("%s  a %s from %v gets to %v and back again", stamp(start), probe.name, d.from, d.to)
	if err := d.showPath(ctx); err != nil {
		return err
	}
	return link.Mend()
}

// awaitNotice waits until a no longer sends straight to b.
func (d *demo) awaitNotice(ctx context.Context, a, b *lab.Node) error {
	return lab.Await(ctx, func() error {
		table, err := d.nextHops(ctx, a)
		if err == nil && table[d.to] == b {
			return fmt.Errorf("%v still routes over the cut link", a)
		}
		return err
	})
}

// chooseCut picks a link of the path, from the middle onwards, that has a way
// round if any does.
func (d *demo) chooseCut(path []*lab.Node) (a, b *lab.Node, detour bool) {
	g, links := d.lab.Graph, len(path)-1
	for i := range links {
		a, b = path[(i+links/2)%links], path[(i+links/2)%links+1]
		x, y := slices.Index(d.lab.Nodes, a), slices.Index(d.lab.Nodes, b)
		without := netjson.Graph{Nodes: g.Nodes, Links: slices.DeleteFunc(slices.Clone(g.Links), func(l netjson.Link) bool {
			return l.A == x && l.B == y || l.A == y && l.B == x
		})}
		if without.Distances(x)[y] != netjson.Unreachable {
			return a, b, true
		}
	}
	return path[links/2], path[links/2+1], false
}
