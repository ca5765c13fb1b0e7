package scenario

import (
	"maps"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/config/document"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/internal/sim/mobility"
)

type shape int

const (
	shapeLine shape = iota
	shapeRing
	shapeGrid
	shapeLinks
	shapePlaced
	shapeNetJSON
)

var shapeNames = []string{"line", "ring", "grid", "links", "placed", "netjson"}

// pair is two nodes by index, the lower first.
type pair [2]int

func pairOf(a, b int) pair { return pair{min(a, b), max(a, b)} }

type network struct {
	graph *netjson.Graph
	// links are those that do not depend on where the nodes are.
	links map[pair]sim.Link
	// usual is a link of which nothing more is said.
	usual sim.Link
	// reach is the radio range of placed nodes, and 0 for other shapes.
	reach   float64
	reachAt *document.Value
	area    mobility.Point
}

// layout holds the keys from which a graph is made.
type layout struct {
	shape                shape
	nodes, columns, rows int
	file                 string
	qualityAsLoss        bool
}

func (p *plan) readNetwork(src source) document.Errors {
	v, n := src.get("network"), &p.network
	if v == nil && src.graph == nil {
		return src.file.Errorf(`no network; add a [network] table with, for example, shape = "line" and nodes = 5`)
	}
	l := layout{shape: shapeNetJSON, nodes: len(p.movement.traces)}
	if errs := p.readLayout(src, v, &l); errs != nil {
		return errs
	}
	var errs document.Errors
	if n.graph = src.graph; n.graph == nil {
		if n.graph, errs = l.graph(v); errs != nil {
			return errs
		}
	}
	if nodes, links := len(n.graph.Nodes), len(n.graph.Links); nodes > MaxNodes || links > MaxLinks {
		return src.file.Nearest("network").Errorf("%d nodes and %d links are past the limit of %d and %d", nodes, links, MaxNodes, MaxLinks)
	}
	n.usual.ReverseLoss, n.links = n.usual.Loss, map[pair]sim.Link{}
	for _, edge := range n.graph.Links {
		link := n.usual
		if l.qualityAsLoss {
			link.Loss, link.ReverseLoss = 1-edge.NLQ*(1-link.Loss), 1-edge.LQ*(1-link.Loss)
		}
		n.links[pairOf(edge.A, edge.B)] = oriented(link, edge.A, edge.B)
	}
	return p.checkMovement(src.get("movement"), v)
}

func (p *plan) readLayout(src source, v *document.Value, l *layout) document.Errors {
	if given := v.Get("shape"); given != nil && src.graph == nil {
		if errs := choice(&l.shape, shapeNames...)(given); errs != nil {
			return errs
		}
	} else if v.Get("file") == nil && src.graph == nil {
		return require(v, "shape")
	}
	n := &p.network
	fields := document.Fields{"loss": document.Float(&n.usual.Loss, 0, 1), "delay": delay(&n.usual.Delay)}
	size := func(dst *int) document.Reader { return document.Int(dst, 1, MaxNodes) }
	needed := []string{"nodes"}
	switch l.shape {
	case shapeNetJSON:
		fields["quality_as_loss"], fields["file"], needed = document.Bool(&l.qualityAsLoss), src.path(&l.file), []string{"file"}
	case shapeGrid:
		fields["columns"], fields["rows"], needed = size(&l.columns), size(&l.rows), []string{"columns", "rows"}
	case shapePlaced:
		fields["nodes"], fields["range"], fields["area"] = size(&l.nodes), document.Float(&n.reach, 0.001, maxLength), point(&n.area, 1)
		if n.reachAt, needed = v.Get("range"), []string{"range", "nodes", "area"}; p.movement.model == modelTrace {
			needed = needed[:1]
		}
	default:
		fields["nodes"] = size(&l.nodes)
	}
	if src.graph != nil {
		delete(fields, "file")
		return fields.Read(v)
	}
	fields["shape"] = handled
	if errs := fields.Read(v); errs != nil {
		return errs
	}
	return require(v, needed...)
}

func (l layout) graph(v *document.Value) (*netjson.Graph, document.Errors) {
	switch l.shape {
	case shapeNetJSON:
		graph, err := netjson.Load(l.file)
		return graph, mistakes(v.Get("file"), err)
	case shapeGrid:
		if l.columns*l.rows > MaxNodes {
			return nil, v.Get("rows").Errorf("%d by %d is past the limit of %d nodes", l.columns, l.rows, MaxNodes)
		}
		return netjson.Grid(l.columns, l.rows), nil
	case shapeRing:
		if l.nodes < 3 {
			return nil, v.Get("nodes").Want("at least 3 for a ring")
		}
		return netjson.Ring(l.nodes), nil
	case shapeLine:
		return netjson.Line(l.nodes), nil
	}
	return netjson.New(l.nodes), nil
}

func delay(dst *time.Duration) document.Reader {
	return document.Duration(dst, time.Microsecond, 10*time.Second)
}

// oriented converts between a link as seen from a, and from the lower of a and b.
func oriented(link sim.Link, a, b int) sim.Link {
	if a > b {
		link.Loss, link.ReverseLoss = link.ReverseLoss, link.Loss
	}
	return link
}

// readLink changes a link, or adds one.
func (p *plan) readLink(v *document.Value) document.Errors {
	n := &p.network
	var ends [2]int
	if errs := require(v, "between"); errs != nil {
		return errs
	} else if errs := n.ends(&ends)(v.Get("between")); errs != nil {
		return errs
	}
	a, b := ends[0], ends[1]
	link := oriented(n.link(pairOf(a, b)), a, b)
	errs := document.Fields{
		"between":      handled,
		"loss":         document.Float(&link.Loss, 0, 1),
		"reverse_loss": document.Float(&link.ReverseLoss, 0, 1),
		"delay":        delay(&link.Delay),
	}.Read(v)
	if v.Get("loss") != nil && v.Get("reverse_loss") == nil {
		link.ReverseLoss = link.Loss
	}
	if n.links[pairOf(a, b)] = oriented(link, a, b); len(n.links) == MaxLinks+1 {
		return v.Errorf("is past the limit of %d links", MaxLinks)
	}
	return errs
}

func (n *network) link(p pair) sim.Link {
	if link, ok := n.links[p]; ok {
		return link
	}
	return n.usual
}

func (n *network) fixed(p pair) bool {
	_, ok := n.links[p]
	return ok
}

func (n *network) fixedPairs() []pair {
	return slices.SortedFunc(maps.Keys(n.links), func(a, b pair) int { return slices.Compare(a[:], b[:]) })
}

// node reads a node's number, counted from 1, its ID, its address or "last".
func (n *network) node(dst *int) document.Reader {
	return func(v *document.Value) document.Errors {
		count := len(n.graph.Nodes)
		if document.Int(dst, 1, count)(v) == nil {
			*dst--
			return nil
		}
		if document.Text(dst, "", n.find)(v) == nil {
			return nil
		}
		return v.Errorf(`there is no node %v; use a number from 1 to %d, "last", or an ID or address in quotes such as %q`, v, count, n.graph.Nodes[0].ID)
	}
}

func (n *network) find(name string) (int, bool) {
	if i, ok := n.graph.Find(name); ok {
		return i, true
	}
	return len(n.graph.Nodes) - 1, name == "last"
}

// nodes reads one node, or a list of them.
func (n *network) nodes(dst *[]int) document.Reader {
	return func(v *document.Value) document.Errors {
		if v.Get("0") != nil {
			return document.List(dst, "", n.node)(v)
		}
		*dst = make([]int, 1)
		return n.node(&(*dst)[0])(v)
	}
}

func (n *network) ends(dst *[2]int) document.Reader {
	return func(v *document.Value) document.Errors {
		errs := two(&dst[0], &dst[1], "[1, 2]", n.node)(v)
		if errs == nil && dst[0] == dst[1] {
			return v.Errorf("names one node twice; a link needs two")
		}
		return errs
	}
}

// two reads a list of exactly two.
func two[T any](first, second *T, example string, element func(*T) document.Reader) document.Reader {
	return func(v *document.Value) document.Errors {
		if v.Get("1") == nil || v.Get("2") != nil {
			return v.Errorf("needs a list of two, such as %s", example)
		}
		return append(element(first)(v.Get("0")), element(second)(v.Get("1"))...)
	}
}
