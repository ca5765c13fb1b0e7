package meshmap

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// askTimeout keeps a plugin that is stuck from freezing the map.
const askTimeout = 2 * time.Second

const kindMagnetic = "magnetic"

// layers are what other plugins add. The map reads their commands' JSON as any
// client would, and goes without a layer whose plugin does not answer.
var layers = []struct {
	plugin string
	add    func(*View, context.Context, topoapi.NodeServiceClient)
}{
	{"group", (*View).addGroups},
	{"dns", (*View).addNames},
	{"magnetic", (*View).addProviders},
}

func ask[Result, Args any](ctx context.Context, node topoapi.NodeServiceClient, plugin, command string, args Args) Result {
	ctx, cancel := context.WithTimeout(ctx, askTimeout)
	defer cancel()
	result, err := sdk.Call[Result](ctx, node, plugin, command, args)
	if err != nil {
		return *new(Result)
	}
	return result
}

func (v *View) addNames(ctx context.Context, node topoapi.NodeServiceClient) {
	type entry struct {
		Name, Service, Origin, Status string
		Addresses                     []string
		Port                          int
		Primary                       bool
	}
	for _, e := range ask[struct{ Entries []entry }](ctx, node, "dns", "list", sdk.None{}).Entries {
		switch n := v.Nodes[e.Origin]; {
		case e.Status == "conflict-lost":
		case e.Service != "":
			v.Services["dns "+e.Name+"."+e.Service] = &Service{"dns", e.Name, e.Origin, fmt.Sprintf("%s, port %d", e.Service, e.Port)}
		case n != nil && (e.Primary || n.Name == "" && slices.Contains(e.Addresses, e.Origin)):
			n.Name = e.Name
		}
	}
}

func (v *View) addGroups(ctx context.Context, node topoapi.NodeServiceClient) {
	status := ask[struct {
		Group    string
		Members  []struct{ Address, Role string }
		Exterior []struct{ Group, Gateway, Peer string }
	}](ctx, node, "group", "status", sdk.None{})
	for _, member := range status.Members {
		n := v.node(member.Address)
		n.Group, n.Role, n.Gateway = status.Group, member.Role, member.Role == "gateway"
	}
	for _, border := range status.Exterior {
		v.link(border.Gateway, border.Peer).Border = true
		own, peer := v.node(border.Gateway), v.node(border.Peer)
		own.Gateway, peer.Gateway, peer.Group, peer.Role = true, true, border.Group, "gateway"
	}
}

func (v *View) addProviders(ctx context.Context, node topoapi.NodeServiceClient) {
	type instance struct {
		Type, Node, State string
		Capacity          int
	}
	for _, i := range ask[[]instance](ctx, node, "magnetic", "list", sdk.None{}) {
		v.Services["magnetic "+i.Type+" "+i.Node] = &Service{kindMagnetic, i.Type, i.Node, fmt.Sprintf("capacity %d, %s", i.Capacity, i.State)}
	}
}

// Fields lists the MAGNETic services, in order.
func (v View) Fields() (names []string) {
	for _, service := range v.Services {
		if service.Kind == kindMagnetic {
			names = append(names, service.Name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// WithFields returns the view with the fields of some of its [View.Fields].
func (v View) WithFields(ctx context.Context, node topoapi.NodeServiceClient, services ...string) View {
	type request struct {
		Service string `json:"service"`
		All     bool   `json:"all"`
	}
	type point struct {
		Node, Provider string
		Potential      float64
		NextHop        string `json:"next_hop"`
	}
	v.Field = Table[Point]{}
	for _, service := range v.Fields() {
		if !slices.Contains(services, service) {
			continue
		}
		for _, p := range ask[struct{ Nodes []point }](ctx, node, "magnetic", "field", request{service, true}).Nodes {
			if p.Provider != "" {
				v.Field[service+" "+p.Node] = &Point{p.Potential, p.NextHop, p.Provider}
			}
		}
	}
	return v
}

// Label names the nodes that have no name in the DNS.
func (v View) Label(name func(address string) string) {
	for address, n := range v.Nodes {
		n.Name = cmp.Or(n.Name, name(address))
	}
}
