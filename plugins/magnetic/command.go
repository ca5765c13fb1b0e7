package magnetic

import (
	"cmp"
	"context"
	"net/netip"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/plugins/magnetic/advert"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

func (p *plugin) Command(ctx context.Context, name string, arguments []byte, reply func([]byte, error)) {
	sdk.Commands{
		CommandProvide:  sdk.Func(p.provide),
		CommandWithdraw: sdk.Action(p.withdraw),
		CommandList:     sdk.Getter(p.list),
		CommandField:    sdk.Func(func(_ context.Context, r FieldRequest) (Field, error) { return p.field(r) }),
		CommandQuery:    sdk.Later(func(_ context.Context, q Query, answer func(Reply, error)) { p.query(q, answer) }),
		CommandAccept:   sdk.Later(p.accept),
		CommandAnswer:   sdk.Action(func(_ context.Context, a Answer) error { return p.answer(a) }),
		CommandStats:    sdk.Getter(p.currentStats),
	}.Run(ctx, name, arguments, reply)
}

func (p *plugin) currentStats() Stats {
	p.stats.Incomplete, p.stats.ReversePaths = p.relay.joiner.Abandoned, uint64(p.relay.reverse.len())
	return p.stats
}

func invalid(format string, args ...any) error {
	return status.Errorf(codes.InvalidArgument, format, args...)
}

func (p *plugin) list() []Listing {
	list := []Listing{}
	for _, o := range p.offers {
		list = append(list, p.ownListing(o))
	}
	for t := range p.directory {
		for _, i := range p.directory.instances(t) {
			if i.node != p.mesh.self {
				list = append(list, p.listing(i))
			}
		}
	}
	slices.SortFunc(list, func(a, b Listing) int { return cmp.Or(cmp.Compare(a.Type, b.Type), a.Node.Compare(b.Node)) })
	return list
}

func (p *plugin) listing(i instance) Listing {
	l := Listing{Instance: *i.Instance, Node: i.node, State: StateUnreachable}
	if _, hops, ok := p.mesh.graph().Toward(p.mesh.self, i.node); ok {
		if l.Hops, l.State = &hops, StateOK; !i.charge(i.node, float64(i.Capacity)).Reaches(hops) {
			l.State = StateOutOfRange
		}
	}
	return l
}

func (p *plugin) ownListing(o *offer) Listing {
	l := p.listing(instance{&o.Instance, p.mesh.self})
	if o.fault != nil {
		l.State, l.Fault = StateUnhealthy, o.fault.Error()
	}
	return l
}

func (p *plugin) field(request FieldRequest) (Field, error) {
	d, err := advert.ParseDescription(request.Service)
	if err != nil {
		return Field{}, invalid("%v", err)
	}
	v, graph := p.view(d.Type.ID(), d.Attributes), p.mesh.graph()
	f := Field{Type: d.Type, Point: v.point(p.mesh.self), Neighbors: []Neighbor{}}
	for _, node := range graph.Neighbors(p.mesh.self) {
		n := Neighbor{Point: v.point(node)}
		if s := p.directory[d.Type.ID()]; s != nil && d.Attributes == "" {
			if r, ok := s.reports[node]; ok {
				n.Reported = new(Potential(r.potential))
			}
		}
		f.Neighbors = append(f.Neighbors, n)
	}
	if request.All {
		for _, node := range graph.Nodes() {
			f.Nodes = append(f.Nodes, v.point(node))
		}
	}
	return f, nil
}

func (v *view) point(node netip.Addr) Point {
	point := Point{Node: node, Potential: Potential(v.Potential(node))}
	if way, ok := v.Way(node); ok {
		point.Provider, point.Hops, point.Escapes = &v.instances[way.Provider].node, way.Hops, way.Escapes
		if way.Hops > 0 {
			point.NextHop = &way.Next
		}
	}
	return point
}
