package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/miekg/dns"
	"google.golang.org/protobuf/proto"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// awaitWhole waits until the mesh has recovered, and has kept its promises.
func awaitWhole(ctx context.Context, m *mesh, u *use) error {
	for _, c := range u.chores {
		if c.tried > 0 && c.failed == c.tried {
			return fmt.Errorf("all %d %s failed", c.tried, c.name)
		}
	}
	for _, missing := range []func(*node) error{
		func(n *node) error { return n.pluginsRun(ctx) },
		func(n *node) error { return u.recordsAgree(ctx, n) },
		u.namesAgree,
		func(n *node) error { return m.pluginsServe(ctx, n) },
	} {
		if err := lab.AwaitEach(ctx, m.nodes, missing); err != nil {
			return err
		}
	}
	if err := lab.Await(ctx, m.routesLead); err != nil {
		return err
	}
	for _, n := range m.nodes {
		if _, err := n.Ping(ctx, m.nodes[len(m.nodes)-1-n.number].Addr); err != nil {
			return err
		}
	}
	return lab.Await(ctx, u.unicastsArrivedOnce)
}

func (n *node) pluginsRun(ctx context.Context) error {
	return n.ask(ctx, func(c *topoapi.Client) error {
		list, err := c.ListPlugins(ctx, &topoapi.ListPluginsRequest{})
		for _, p := range list.GetPlugins() {
			if p.GetState() != topoapi.PluginState_PLUGIN_STATE_RUNNING {
				return fmt.Errorf("plugin %s is %v: %s", p.GetName(), p.GetState(), p.GetError())
			}
			if frozen(int(p.GetPid())) {
				return fmt.Errorf("plugin %s is still frozen", p.GetName())
			}
		}
		return err
	})
}

func frozen(pid int) bool {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid)) // it may have ended
	return bytes.Contains(status, []byte("\nState:\tT"))
}

// routesLead follows the kernels' next hops between every two nodes.
func (m *mesh) routesLead() error {
	next := map[[2]*lab.Node]*lab.Node{}
	for _, n := range m.Nodes {
		routes, err := n.Routes()
		if err != nil {
			return err
		}
		for _, r := range routes {
			if hop := m.Node(r.Gateway); m.Link(n, hop) != nil {
				next[[2]*lab.Node{n, m.Node(r.Destination.Addr())}] = hop
			}
		}
	}
	for _, from := range m.Nodes {
		for _, to := range m.Nodes {
			for at, hops := from, 0; at != to; at, hops = next[[2]*lab.Node{at, to}], hops+1 {
				if at == nil || hops > len(m.Nodes) {
					return fmt.Errorf("the routes from %v to %v end or loop after %d hops", from, to, hops)
				}
			}
		}
	}
	return nil
}

func (n *node) records(ctx context.Context) (records []*topoapi.Record, err error) {
	err = n.ask(ctx, func(c *topoapi.Client) error {
		records, err = topoapi.AllRecords(ctx, c, &topoapi.ListRecordsRequest{})
		return err
	})
	return records, err
}

// recordsAgree checks that a node has what was acknowledged, and the same records
// of all services as the next node.
func (u *use) recordsAgree(ctx context.Context, n *node) error {
	other := u.mesh.nodes[(n.number+1)%len(u.mesh.nodes)]
	ours, err := n.records(ctx)
	theirs, otherErr := other.records(ctx)
	if err := errors.Join(err, otherErr); err != nil {
		return err
	}
	for s := range u.records {
		value := absent
		if i := slices.IndexFunc(ours, func(r *topoapi.Record) bool {
			return r.GetService() == recordService && r.GetKey() == s.name && r.GetOrigin() == s.owner.String()
		}); i >= 0 {
			value = string(ours[i].GetValue())
		}
		if err := u.records.check(s, value); err != nil {
			return fmt.Errorf("on %v, %w", n, err)
		}
	}
	for i := range max(len(ours), len(theirs)) {
		if i >= min(len(ours), len(theirs)) {
			return fmt.Errorf("%v has %d records, and %v has %d", n, len(ours), other, len(theirs))
		}
		if !proto.Equal(ours[i], theirs[i]) {
			return fmt.Errorf("%v has the record %.200v where %v has %.200v", n, ours[i], other, theirs[i])
		}
	}
	return nil
}

func (u *use) namesAgree(n *node) error {
	for _, other := range u.mesh.nodes {
		if err := n.resolves(other); err != nil {
			return err
		}
	}
	for s := range u.names {
		address, err := n.resolve(s.name)
		if err == nil {
			err = u.names.check(s, address)
		}
		if err != nil {
			return fmt.Errorf("on %v, %w", n, err)
		}
	}
	return nil
}

func (n *node) resolve(name string) (address string, err error) {
	err = n.Do(func() error {
		reply, err := dns.Exchange(new(dns.Msg).SetQuestion(name+".mesh.", dns.TypeA), "127.0.0.1:53")
		if err == nil && len(reply.Answer) > 0 {
			address = dns.Field(reply.Answer[0], 1)
		}
		return err
	})
	return address, err
}

func (n *node) resolves(other *node) error {
	if address, err := n.resolve(other.name()); address != other.String() {
		return errors.Join(fmt.Errorf("%v resolves %s to %q", n, other.name(), address), err)
	}
	return nil
}

func (u *use) unicastsArrivedOnce() error {
	u.mu.Lock()
	defer u.mu.Unlock()
	for _, data := range u.delivered {
		if u.arrivals[data] == 0 {
			return fmt.Errorf("the unicast %.16s was acknowledged, but has not arrived", data)
		}
	}
	for data, times := range u.arrivals {
		if times > 1 {
			return fmt.Errorf("the unicast %.16s arrived %d times", data, times)
		}
	}
	return nil
}
