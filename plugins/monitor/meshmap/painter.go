package meshmap

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/olsrd-go/olsrd-go/plugins/monitor/internal/layout"
	"github.com/olsrd-go/olsrd-go/plugins/monitor/mirror"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// Painter makes successive views of one node, in which the others keep their
// places. The zero value is ready.
type Painter struct {
	// Locate, if set, gives each node's place, in lengths of a usual link.
	Locate func(address string) (x, y float64)
	layout layout.Layout
}

// Paint draws a state, and what the node's other plugins add to it.
func (p *Painter) Paint(ctx context.Context, node topoapi.NodeServiceClient, s *mirror.State) View {
	v := View{
		Time: s.Time.UnixMilli(), Self: s.Self(), Version: s.Status.GetVersion(),
		Mutual: s.Status.GetIdentity().GetDialect() == topoapi.Dialect_DIALECT_LQ,
		Nodes:  Table[Node]{}, Links: Table[Link]{}, Neighbors: Table[Neighbor]{},
		Services: Table[Service]{}, Plugins: Table[Plugin]{}, Notes: Table[Note]{},
	}
	if v.Self != "" {
		v.node(v.Self)
	}
	v.addTopology(s)
	v.addNeighborhood(s)
	v.addTables(s)
	for _, layer := range layers {
		if s.Running(layer.plugin) {
			layer.add(&v, ctx, node)
		}
	}
	p.place(v)
	return v
}

func (v *View) node(address string) *Node {
	if v.Nodes[address] == nil {
		v.Nodes[address] = &Node{}
	}
	return v.Nodes[address]
}

func (v *View) link(a, b string) *Link {
	v.node(a)
	v.node(b)
	key := min(a, b) + " " + max(a, b)
	if v.Links[key] == nil {
		v.Links[key] = &Link{}
	}
	return v.Links[key]
}

func (v *View) addTopology(s *mirror.State) {
	for _, o := range s.Originators {
		from := o.GetAddress()
		n := v.node(from)
		n.Aliases, n.Prefixes = strings.Join(o.GetAliases(), " "), strings.Join(o.GetPrefixes(), " ")
		for _, e := range o.GetEdges() {
			link := v.link(from, e.GetNeighbor())
			if from < e.GetNeighbor() {
				link.Forth = rounded(e.GetCost())
			} else {
				link.Back = rounded(e.GetCost())
			}
			if quality := rounded(e.GetLq() * e.GetNlq()); link.Quality == 0 || quality < link.Quality {
				link.Quality = quality
			}
		}
	}
}

func (v *View) addNeighborhood(s *mirror.State) {
	behind := map[string]string{}
	for _, l := range s.Links {
		behind[l.GetRemoteAddress()] = l.GetNeighbor()
		v.link(v.Self, l.GetNeighbor())
		v.Neighbors[l.GetInterface()+" "+l.GetRemoteAddress()] = &Neighbor{
			Node: l.GetNeighbor(), Interface: l.GetInterface(), State: mirror.Word(l.GetState()),
			LQ: rounded(l.GetLq()), NLQ: rounded(l.GetNlq()), Cost: rounded(l.GetCost()),
		}
	}
	for _, neighbor := range s.Neighbors {
		n := v.node(neighbor.GetAddress())
		n.Relay, n.Selector = neighbor.GetMpr(), neighbor.GetSelector()
	}
	for address, n := range v.Nodes {
		if route := s.RouteTo(address); route != nil {
			n.Via, n.Hops, n.Cost = behind[route.GetNextHop()], route.GetHops(), rounded(route.GetCost())
		}
	}
}

func (v *View) addTables(s *mirror.State) {
	for _, service := range s.Services {
		name := strings.TrimSpace(fmt.Sprint(service.GetId(), " ", service.GetPublisher()))
		v.Services["buckets "+name] = &Service{Kind: "buckets", Name: name, Detail: fmt.Sprintf("%d sent, %d received", service.GetSent(), service.GetReceived())}
	}
	for _, plugin := range s.Plugins {
		v.Plugins[plugin.GetName()] = &Plugin{mirror.Word(plugin.GetState()), plugin.GetRestarts(), plugin.GetError()}
	}
	for _, note := range s.Notes {
		v.Notes[strconv.FormatUint(note.Serial, 10)] = &Note{note.Time.UnixMilli(), note.Node, note.Text, note.Bad}
	}
}

func (p *Painter) place(v View) {
	if p.Locate != nil {
		for address, n := range v.Nodes {
			x, y := p.Locate(address)
			n.X, n.Y = int(x*layout.LinkLength), int(y*layout.LinkLength)
		}
		return
	}
	var links [][2]string
	for _, key := range slices.Sorted(maps.Keys(v.Links)) {
		a, b, _ := strings.Cut(key, " ")
		links = append(links, [2]string{a, b})
	}
	nodes := slices.Sorted(maps.Keys(v.Nodes))
	for i, place := range p.layout.Place(nodes, links) {
		v.Nodes[nodes[i]].X, v.Nodes[nodes[i]].Y = int(real(place)), int(imag(place))
	}
}

// rounded keeps noise out of patches. JSON has no infinity, which becomes 0.
func rounded(x float64) float64 {
	if math.IsInf(x, 0) {
		return 0
	}
	return math.Round(x*100) / 100
}
