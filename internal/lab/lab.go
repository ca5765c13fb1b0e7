// Package lab builds meshes of real processes on one machine, for the demo, the
// benchmark and the integration tests. It needs neither root nor other programs.
//
// Each node is a network namespace. Each of its interfaces is plugged into a
// bridge of its own, and a link is a veth pair between two such bridges, with
// both ports isolated. So a frame reaches a node's neighbours and no further,
// as on a radio, and a link can be cut without either node losing carrier.
//
// Build a lab from one goroutine. After that, different nodes and links can be
// used concurrently.
package lab

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/olsrd-go/olsrd-go/internal/netjson"
)

// MeshInterface is the interface that every node starts with.
const MeshInterface = "mesh0"

// ErrStandIn is the answer of a stand-in lab to what needs a kernel network.
var ErrStandIn = errors.New("the stand-in medium has no kernel network")

// Lab is a network of nodes.
type Lab struct {
	Graph *netjson.Graph
	// Dir holds a directory for each node.
	Dir string
	// Nodes are in the graph's order.
	Nodes []*Node

	links  []*Link
	fabric *fabric // nil on the stand-in medium
	hub    *hub    // nil in namespaces

	mu        sync.Mutex
	processes []*Process
}

// New builds the graph in network namespaces, with no loss on any link, and
// makes a directory for it under parent. Call it within Isolate.
func New(parent string, g *netjson.Graph) (*Lab, error) {
	return build(parent, g, func(l *Lab) (err error) {
		l.fabric, err = newFabric()
		return err
	})
}

// NewStandIn builds the graph on local sockets, which needs no namespaces. Its
// nodes run olsrd-go and nothing else, and its links can be cut and mended.
func NewStandIn(parent string, g *netjson.Graph) (*Lab, error) {
	return build(parent, g, func(l *Lab) (err error) {
		l.hub, err = newHub(filepath.Join(l.Dir, "medium.sock"))
		return err
	})
}

func build(parent string, g *netjson.Graph, openMedium func(*Lab) error) (_ *Lab, err error) {
	l := &Lab{Graph: g}
	if l.Dir, err = os.MkdirTemp(parent, ""); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, l.Close())
		}
	}()
	if err := openMedium(l); err != nil {
		return nil, err
	}
	for _, node := range g.Nodes {
		if err := l.addNode(node.Addr); err != nil {
			return nil, err
		}
	}
	for _, link := range g.Links {
		if _, err := l.Connect(l.Nodes[link.A].Mesh(), l.Nodes[link.B].Mesh()); err != nil {
			return nil, err
		}
	}
	return l, nil
}

func (l *Lab) addNode(addr netip.Addr) (err error) {
	n := &Node{Addr: addr, Dir: filepath.Join(l.Dir, addr.String()), lab: l}
	if err := os.Mkdir(n.Dir, 0o755); err != nil {
		return err
	}
	if l.StandIn() {
		n.Interfaces = []*Interface{{Name: MeshInterface, Addr: addr, node: n}}
		l.Nodes = append(l.Nodes, n)
		return nil
	}
	if n.ns, err = newNamespace(nodeSysctls); err != nil {
		return err
	}
	l.Nodes = append(l.Nodes, n)
	if err := setUp(n.ns.rtnl, loopbackIndex, true); err != nil {
		return err
	}
	_, err = n.AddInterface(MeshInterface, addr)
	return err
}

// StandIn reports whether the lab runs without namespaces.
func (l *Lab) StandIn() bool { return l.hub != nil }

// Connect adds a link between two interfaces.
func (l *Lab) Connect(a, b *Interface) (*Link, error) {
	link := &Link{lab: l, ends: [2]*Interface{a, b}}
	var err error
	if l.StandIn() {
		err = link.Mend()
	} else {
		link.ports, err = l.fabric.addLink(a.bridge, b.bridge)
	}
	if err != nil {
		return nil, fmt.Errorf("link %v to %v: %w", a.Addr, b.Addr, err)
	}
	l.links = append(l.links, link)
	return link, nil
}

// Link returns the first link between two nodes, or nil.
func (l *Lab) Link(a, b *Node) *Link {
	for _, link := range l.links {
		if ends := [2]*Node{link.ends[0].node, link.ends[1].node}; ends == [2]*Node{a, b} || ends == [2]*Node{b, a} {
			return link
		}
	}
	return nil
}

// Node returns the node that has an interface with the given address, or nil.
func (l *Lab) Node(addr netip.Addr) *Node {
	for _, n := range l.Nodes {
		if slices.ContainsFunc(n.Interfaces, func(i *Interface) bool { return i.Addr == addr }) {
			return n
		}
	}
	return nil
}

// Close kills the lab's processes, and removes its network and its directory.
func (l *Lab) Close() error {
	var dying sync.WaitGroup
	for _, p := range l.Processes() {
		dying.Go(p.killGroup)
	}
	dying.Wait()
	for _, n := range l.Nodes {
		if n.ns != nil {
			n.ns.close()
		}
	}
	if l.fabric != nil {
		l.fabric.close()
	}
	if l.hub != nil {
		l.hub.close()
	}
	return os.RemoveAll(l.Dir)
}

// Processes lists all that the lab's nodes have started.
func (l *Lab) Processes() []*Process {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.processes)
}
