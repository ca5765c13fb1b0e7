package demo

import (
	"context"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// nextHops returns the neighbour by which n reaches each node.
func (d *demo) nextHops(ctx context.Context, n *lab.Node) (map[*lab.Node]*lab.Node, error) {
	routes, err := d.routes(ctx, n)
	table := map[*lab.Node]*lab.Node{}
	for _, r := range routes {
		if dst := d.lab.Node(r.Destination.Addr()); dst != nil && !r.Gateway.IsValid() {
			table[dst] = dst
		} else if dst != nil {
			table[dst] = d.lab.Node(r.Gateway)
		}
	}
	return table, err
}

// routes asks the node's kernel or, where it has none, its daemon.
func (d *demo) routes(ctx context.Context, n *lab.Node) ([]lab.Route, error) {
	if !d.StandIn {
		return n.Routes()
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	client, err := d.daemons[n].Connect(ctx)
	if err != nil {
		return nil, err
	}
	listed, err := client.ListRoutes(ctx, &topoapi.ListRoutesRequest{})
	var routes []lab.Route
	for _, r := range listed.GetRoutes() {
		// What does not parse stays zero, and matches no node.
		dst, _ := netip.ParsePrefix(r.GetDestination())
		gateway, _ := netip.ParseAddr(r.GetNextHop())
		routes = append(routes, lab.Route{Destination: dst, Gateway: gateway})
	}
	return routes, err
}

// awaitPath follows the routes from one end, until they lead to the other.
func (d *demo) awaitPath(ctx context.Context) (path []*lab.Node, err error) {
	err = lab.Await(ctx, func() error {
		path = []*lab.Node{d.from}
		for at := d.from; at != d.to; path = append(path, at) {
			table, err := d.nextHops(ctx, at)
			if err != nil {
				return err
			}
			if at = table[d.to]; at == nil || len(path) > len(d.members) {
				return fmt.Errorf("the routes to %v lead no further than %v", d.to, path)
			}
		}
		return nil
	})
	return path, err
}

func (d *demo) showPath(ctx context.Context) error {
	path, err := d.awaitPath(ctx)
	if err != nil {
		return err
	}
	names := make([]string, len(path))
	for i, n := range path {
		if names[i] = n.String(); d.Topology == "" {
			names[i] = strings.TrimPrefix(names[i], "10.77.0.") // as in the picture
		}
	}
	d.say("The path has %s: %s", hops(len(path)-1), strings.Join(names, " → "))
	return nil
}

// probe is traffic between the two ends.
type probe struct {
	name string
	// roundTrip tries until there is an answer.
	roundTrip func(context.Context) (time.Duration, error)
}

// newProbe returns a probe that works until ctx ends.
func (d *demo) newProbe(ctx context.Context) (probe, error) {
	if !d.StandIn {
		return probe{"ping", func(ctx context.Context) (time.Duration, error) { return d.from.Ping(ctx, d.to.Addr) }}, nil
	}
	// Each probe has services of its own: the daemons may still hold the last one's.
	d.probes++
	reflector, err := lab.NewReflector(ctx, d.daemons[d.from], d.daemons[d.to], platinumService+2*d.probes)
	return probe{"bucket", func(ctx context.Context) (rtt time.Duration, err error) {
		err = lab.Await(ctx, func() error {
			attempt, cancel := context.WithTimeout(ctx, time.Second+time.Duration(len(d.members))*20*time.Millisecond)
			defer cancel()
			rtt, err = reflector.RoundTrip(attempt)
			return err
		})
		return rtt, err
	}}, err
}

func stamp(since time.Time) string { return fmt.Sprintf("%5.2f s", time.Since(since).Seconds()) }

func hops(n int) string {
	if n == 1 {
		return "1 hop"
	}
	return fmt.Sprintf("%d hops", n)
}

func bar(done, total int) string {
	const width = 20
	return strings.Repeat("█", width*done/total) + strings.Repeat("░", width-width*done/total)
}
