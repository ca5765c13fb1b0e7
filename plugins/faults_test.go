package plugins_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/olsr/auth"
	"github.com/olsrd-go/olsrd-go/plugins"
	"github.com/olsrd-go/olsrd-go/plugins/ca"
	"github.com/olsrd-go/olsrd-go/plugins/dns"
	"github.com/olsrd-go/olsrd-go/plugins/group"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

var seeds = flag.Uint64("seeds", 12, "how many seeds TestAllPluginsRecoverFromRandomFaults tries")

// mesh runs every bundled plugin on every node, and knows what was acknowledged.
type mesh struct {
	*sim.World
	t      *testing.T
	random *rand.Rand
	nodes  []*sim.Node
	links  [][2]*sim.Node
	// names has the owner of each name that was added, and providers who provides.
	names     map[string]*sim.Node
	providers map[netip.Addr]bool
}

func settings(plugin string, node int) string {
	switch {
	case plugin == dns.Name:
		return fmt.Sprintf("name = 'node%d'", node)
	case plugin == group.Name && node == 0:
		return "lead = 'all'\nsecret = 'for this test alone'"
	case plugin == group.Name:
		return "join = ['all']\nsecret = 'for this test alone'"
	case plugin == "metric" && node%2 == 1:
		return "use = 'latency'"
	}
	return ""
}

func newMesh(t *testing.T, seed uint64) *mesh {
	m := &mesh{World: sim.New(seed), t: t, names: map[string]*sim.Node{}, providers: map[netip.Addr]bool{}}
	m.random = m.NewRand()
	m.Observe(sim.Observer{PluginFailed: func(n *sim.Node, plugin string, err error) {
		if err.Error() != "killed" {
			t.Errorf("at %v, %s failed on %v: %v", m.Now(), plugin, n, err)
		}
	}})
	for i := range 3 + m.random.IntN(6) {
		cfg := sim.DefaultConfig()
		cfg.OLSR.Gate, cfg.OLSR.Auth.Keys = group.GateService, []auth.Key{{1}}
		for _, p := range plugins.Bundled() {
			cfg.Plugins = append(cfg.Plugins, sim.PluginConfig{Plugin: p, Settings: sdk.Settings(settings(p.Name, i))})
		}
		n := m.Add(cfg)
		for range min(i, 1+m.random.IntN(2)) {
			m.links = append(m.links, [2]*sim.Node{n, m.anyNode()})
		}
		m.nodes = append(m.nodes, n)
	}
	m.restore()
	return m
}

func (m *mesh) anyNode() *sim.Node { return m.nodes[m.random.IntN(len(m.nodes))] }

func call[Result, Args any](n *sim.Node, plugin, command string, args Args) (Result, error) {
	client := n.Dial("test")
	defer client.Close()
	return sdk.Call[Result](context.Background(), client, plugin, command, args)
}

func (m *mesh) enrol() {
	_, err := call[ca.Status](m.nodes[0], ca.Name, ca.CommandInit, ca.Init{})
	for _, n := range m.nodes[1:] {
		token, tokenErr := call[ca.Token](m.nodes[0], ca.Name, ca.CommandToken, ca.TokenRequest{})
		_, enrolErr := call[ca.Status](n, ca.Name, ca.CommandEnroll, ca.Enroll{Token: token.Token})
		err = errors.Join(err, tokenErr, enrolErr)
	}
	if err != nil {
		m.t.Fatal(err)
	}
}

func (m *mesh) disturb() {
	n, link := m.anyNode(), m.links[m.random.IntN(len(m.links))]
	bundled := plugins.Bundled()
	faults := []func(){
		func() { m.Cut(link[0], link[1]) },
		func() { m.Mend(link[0], link[1]) },
		func() {
			m.Connect(link[0], link[1], sim.Link{Loss: m.random.Float64(), ReverseLoss: m.random.Float64()})
		},
		func() { n.Plugin(bundled[m.random.IntN(len(bundled))].Name).Kill() },
		n.Kill, n.Stop, n.PowerOff, n.Start, n.Restart,
	}
	faults[m.random.IntN(len(faults))]()
	m.Run([]time.Duration{0, 30 * time.Millisecond, time.Second, 5 * time.Second, 70 * time.Second}[m.random.IntN(5)])
}

// use changes a name or a provider. A node that is down refuses, and changes nothing.
func (m *mesh) use() {
	n := m.anyNode()
	name := fmt.Sprintf("host%d-%d", n.Index(), m.random.IntN(2))
	switch m.random.IntN(4) {
	case 0:
		if _, err := call[sdk.None](n, dns.Name, dns.CommandAdd, dns.Entry{Name: name}); err == nil {
			m.names[name] = n
		}
	case 1:
		if _, err := call[sdk.None](n, dns.Name, dns.CommandRemove, dns.Entry{Name: name}); err == nil {
			delete(m.names, name)
		}
	case 2:
		if _, err := call[sdk.None](n, magnetic.Name, magnetic.CommandProvide, magnetic.Offer{Service: "echo"}); err == nil {
			m.providers[n.Address()] = true
		}
	case 3:
		if _, err := call[sdk.None](n, magnetic.Name, magnetic.CommandWithdraw, struct{ Service string }{"echo"}); err == nil {
			delete(m.providers, n.Address())
		}
	}
}

// restore ends all faults.
func (m *mesh) restore() {
	for _, link := range m.links {
		m.Connect(link[0], link[1], sim.Link{})
		m.Mend(link[0], link[1])
	}
	for _, n := range m.nodes {
		n.Start()
	}
}

// await fails unless the mesh is whole within the limit.
func (m *mesh) await(limit time.Duration, checks ...func(*sim.Node) error) {
	m.t.Helper()
	for end := m.Now() + limit; ; m.Run(time.Second) {
		var err error
		for _, n := range m.nodes {
			for _, check := range checks {
				if err == nil {
					err = check(n)
				}
			}
		}
		if err == nil {
			return
		}
		if m.Now() > end {
			m.t.Fatalf("at %v: %v", m.Now(), err)
		}
	}
}

func (m *mesh) reachesAll(n *sim.Node) error {
	for _, other := range m.nodes {
		if path, arrives := n.Path(other); !arrives {
			return fmt.Errorf("the way from %v to %v ends after %v", n, other, path)
		}
	}
	return nil
}

func (m *mesh) hasOneLeader(n *sim.Node) error {
	ours, err := call[group.Status](n, group.Name, group.CommandStatus, sdk.None{})
	first, firstErr := call[group.Status](m.nodes[0], group.Name, group.CommandStatus, sdk.None{})
	if !ours.Leader.IsValid() || ours.Leader != first.Leader || len(ours.Members) != len(m.nodes) {
		return errors.Join(fmt.Errorf("%v has the group %+v, and the first node %+v", n, ours, first), err, firstErr)
	}
	return nil
}

func (m *mesh) hasTheSameVerifiedRecords(n *sim.Node) error {
	var lists [2]*topoapi.ListRecordsResponse
	for i, asked := range []*sim.Node{n, m.nodes[0]} {
		client := asked.Dial("test")
		list, err := client.ListRecords(m.t.Context(), &topoapi.ListRecordsRequest{VerifiedOnly: i == 0})
		if client.Close(); err != nil {
			return err
		}
		lists[i] = list
	}
	if !proto.Equal(lists[0], lists[1]) {
		return fmt.Errorf("%v has %d verified records, which differ from the first node's %d", n, len(lists[0].GetRecords()), len(lists[1].GetRecords()))
	}
	return nil
}

func (m *mesh) knowsTheNames(n *sim.Node) error {
	list, err := call[dns.List](n, dns.Name, dns.CommandList, sdk.None{})
	if err != nil || len(list.Entries) != len(m.nodes)+len(m.names) {
		return errors.Join(fmt.Errorf("%v has %d names, want %d: %v", n, len(list.Entries), len(m.nodes)+len(m.names), list.Entries), err)
	}
	for name, owner := range m.names {
		if !slices.ContainsFunc(list.Entries, func(l dns.Listing) bool { return l.Name == name && l.Origin == owner.Address() }) {
			return fmt.Errorf("%v lacks the name %s", n, name)
		}
	}
	return nil
}

func (m *mesh) findsAProvider(n *sim.Node) error {
	reply, err := call[magnetic.Reply](n, magnetic.Name, magnetic.CommandQuery, magnetic.Query{Service: "echo", Ping: true})
	if err == nil && !m.providers[reply.Provider] || err != nil && len(m.providers) > 0 {
		return errors.Join(fmt.Errorf("%v reached %v, and the providers are %v", n, reply.Provider, m.providers), err)
	}
	return nil
}

func TestAllPluginsRecoverFromRandomFaults(t *testing.T) {
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			m := newMesh(t, seed)
			m.await(5*time.Second, m.reachesAll, m.hasOneLeader)
			m.enrol()
			for range m.random.IntN(25) {
				m.use()
				m.disturb()
			}
			m.restore()
			whole := []func(*sim.Node) error{m.reachesAll, m.hasOneLeader, m.hasTheSameVerifiedRecords, m.knowsTheNames, m.findsAProvider}
			m.await(90*time.Second, whole...)
			m.Run(2 * time.Minute)
			m.await(0, whole...)
		})
	}
}
