package netjson

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"strings"

	"github.com/olsrd-go/olsrd-go/internal/textfile"
)

// Load reads a NetJSON file.
func Load(path string) (*Graph, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	return source{path, text}.graph()
}

// Parse reads a NetworkGraph, or the first one of a NetworkCollection. Errors
// start with the given name and the line.
//
// A node whose ID is no usable address gets a made-up one. Links between the
// same two nodes merge into the best of them.
func Parse(name string, data []byte) (*Graph, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return source{name, text}.graph()
}

func (s source) graph() (*Graph, error) {
	doc, start, err := s.decode()
	if err != nil {
		return nil, err
	}
	if len(doc.Nodes) == 0 {
		return nil, s.errorAt(start, `the graph has no "nodes"`)
	}
	b := builder{
		graph:   &Graph{Label: doc.Label},
		ids:     map[string]int{},
		aliases: map[string]int{},
		links:   map[[2]int]int{},
		etx:     doc.Metric == "" || strings.Contains(strings.ToLower(doc.Metric), "etx"),
	}
	for i, node := range doc.Nodes {
		if err := b.addNode(node); err != nil {
			return nil, s.errorAt(s.locate(start, "nodes", i), "%v", err)
		}
	}
	for i, link := range doc.Links {
		if err := b.addLink(link); err != nil {
			return nil, s.errorAt(s.locate(start, "links", i), "%v", err)
		}
	}
	assignAddresses(b.graph.Nodes)
	return b.graph, nil
}

type builder struct {
	graph        *Graph
	ids, aliases map[string]int
	links        map[[2]int]int
	etx          bool // costs in another metric say nothing about loss
}

func (b *builder) addNode(raw rawNode) error {
	if raw.ID == "" {
		return errors.New(`the node has no "id"`)
	}
	if _, taken := b.ids[raw.ID]; taken {
		return fmt.Errorf("node %q is listed twice", raw.ID)
	}
	b.ids[raw.ID] = len(b.graph.Nodes)
	for _, alias := range raw.LocalAddresses {
		b.aliases[alias] = len(b.graph.Nodes)
	}
	b.graph.Nodes = append(b.graph.Nodes, Node{ID: raw.ID})
	return nil
}

func (b *builder) addLink(raw rawLink) (err error) {
	var link Link
	if link.A, err = b.resolve("source", raw.Source); err != nil {
		return err
	}
	if link.B, err = b.resolve("target", raw.Target); err != nil {
		return err
	}
	if link.A == link.B {
		return fmt.Errorf("the link joins node %q to itself", raw.Source)
	}
	if link.LQ, link.NLQ, err = b.quality(raw); err != nil {
		return err
	}
	ends := [2]int{min(link.A, link.B), max(link.A, link.B)}
	i, known := b.links[ends]
	if !known {
		b.links[ends] = len(b.graph.Links)
		b.graph.Links = append(b.graph.Links, link)
	} else if old := b.graph.Links[i]; link.LQ*link.NLQ > old.LQ*old.NLQ {
		b.graph.Links[i] = link
	}
	return nil
}

func (b *builder) resolve(key, name string) (int, error) {
	if name == "" {
		return 0, fmt.Errorf("the link has no %q", key)
	}
	if i, ok := b.ids[name]; ok {
		return i, nil
	}
	if i, ok := b.aliases[name]; ok {
		return i, nil
	}
	return 0, fmt.Errorf(`the link's %s %q is not among the "nodes"`, key, name)
}

// quality spreads an ETX cost evenly over both directions, unless the link's
// properties state them.
func (b *builder) quality(raw rawLink) (lq, nlq float64, err error) {
	if raw.Cost < 0 {
		return 0, 0, fmt.Errorf(`"cost" is %g; it cannot be negative`, raw.Cost)
	}
	lq, nlq = 1, 1
	if b.etx && raw.Cost > 1 {
		lq = 1 / math.Sqrt(raw.Cost)
		nlq = lq
	}
	if stated := raw.Properties.LQ; stated != nil {
		lq = *stated
	}
	if stated := raw.Properties.NLQ; stated != nil {
		nlq = *stated
	}
	if min(lq, nlq) < 0 || max(lq, nlq) > 1 {
		return 0, 0, fmt.Errorf(`"lq" and "nlq" are %g and %g; each must be from 0 to 1`, lq, nlq)
	}
	return lq, nlq, nil
}

// assignAddresses keeps the IDs that are unicast addresses in the family of the
// first such, and makes up the rest.
func assignAddresses(nodes []Node) {
	taken := map[netip.Addr]bool{}
	ipv6 := false
	for i, node := range nodes {
		addr, err := netip.ParseAddr(node.ID)
		addr = addr.Unmap().WithZone("")
		if err != nil || !addr.IsGlobalUnicast() || taken[addr] || len(taken) > 0 && addr.Is6() != ipv6 {
			continue
		}
		nodes[i].Addr, taken[addr], ipv6 = addr, true, addr.Is6()
	}
	madeUp := Address
	if ipv6 {
		madeUp = Address6
	}
	next := 0
	for i := range nodes {
		for ; !nodes[i].Addr.IsValid(); next++ {
			if !taken[madeUp(next)] {
				nodes[i].Addr = madeUp(next)
			}
		}
	}
}
