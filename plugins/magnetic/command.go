package magnetic

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"net/netip"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/plugins/magnetic/advert"
)

// replier ends a command.
type replier func(result []byte, err error)

func (p *plugin) Command(ctx context.Context, name string, arguments []byte, reply func([]byte, error)) {
	switch name {
	case CommandProvide:
		decode(arguments, reply, func(o Offer) { encode[Listing](reply)(p.provide(ctx, o)) })
	case CommandWithdraw:
		decode(arguments, reply, func(w withdrawal) { reply(nil, p.withdraw(ctx, w)) })
	case CommandList:
		reply(json.Marshal(p.list()))
	case CommandField:
		decode(arguments, reply, func(r FieldRequest) { encode[Field](reply)(p.field(r)) })
	case CommandQuery:
		decode(arguments, reply, func(q Query) { p.query(q, encode[Reply](reply)) })
	case CommandAccept:
		decode(arguments, reply, func(a Accept) { p.accept(ctx, a, encode[[]Request](reply)) })
	case CommandAnswer:
		decode(arguments, reply, func(a Answer) { reply(nil, p.answer(a)) })
	case CommandStats:
		p.stats.Incomplete, p.stats.ReversePaths = p.relay.joiner.Abandoned, uint64(p.relay.reverse.len())
		reply(json.Marshal(p.stats))
	default:
		reply(nil, status.Errorf(codes.Unimplemented,
			"the magnetic plugin has no command %q; use provide, withdraw, list, field, query, accept, answer or stats", name))
	}
}

func decode[T any](arguments []byte, reply replier, run func(T)) {
	var request T
	decoder := json.NewDecoder(bytes.NewReader(arguments))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&request); err != nil {
		reply(nil, invalid("cannot read the command's arguments: %v", err))
		return
	}
	run(request)
}

func encode[T any](reply replier) func(T, error) {
	return func(result T, err error) {
		if err != nil {
			reply(nil, err)
			return
		}
		reply(json.Marshal(result))
	}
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
