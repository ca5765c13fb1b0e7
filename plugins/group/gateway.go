package group

import (
	"context"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/olsrd-go/olsrd-go/plugins/group/border"
	"github.com/olsrd-go/olsrd-go/plugins/group/policy"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

const (
	// maxExteriors bounds the groups that one member deals with.
	maxExteriors = 16
	// importMemory outlasts the events about a prefix that was withdrawn.
	importMemory = 10 * time.Second
)

// report is a member's record of the groups that it hears. It is its application
// to be a gateway, and being a record is sent once.
type report struct {
	Group string `json:"group"`
	// Exteriors has, for each group, the neighbours that are its gateways to this one.
	Exteriors map[string][]peer `json:"exteriors,omitempty"`
	// Networks tells the member's own from those that it announces for others.
	Networks []netip.Prefix `json:"networks,omitempty"`
}

type peer struct {
	Address netip.Addr `json:"address"`
	// Statement is zero unless it is to cross at this link.
	Statement border.Statement `json:"statement,omitzero"`
}

type gateway struct {
	exteriors map[string][]peer
	// passing is what crosses here, by group.
	passing map[string]Exterior

	crossings *topoapi.SetCrossingsRequest
	routes    map[netip.Prefix]*topoapi.Route
	// imported has when each foreign prefix was last announced.
	imported map[netip.Prefix]time.Time
}

func newGateway() gateway {
	return gateway{crossings: &topoapi.SetCrossingsRequest{}, imported: map[netip.Prefix]time.Time{}}
}

func (p *plugin) keepBorders(ctx context.Context) {
	g := &p.gateway
	exteriors := p.meetExteriors(ctx)
	for _, name := range sortedKeys(g.exteriors) {
		if _, heard := exteriors[name]; !heard && p.charter != nil {
			p.notify(ctx, policy.Request{Hook: policy.ExteriorLost, Exterior: name})
		}
	}
	g.exteriors, g.passing = exteriors, map[string]Exterior{}
	for name, ours := range p.posts() {
		if ours != nil {
			g.passing[name] = exteriorOf(name, *ours, exteriors[name])
		}
	}
	p.enforce(ctx)
	p.report(ctx)
}

// meetExteriors returns the other groups that this member may deal with.
func (p *plugin) meetExteriors(ctx context.Context) map[string][]peer {
	exteriors := map[string][]peer{}
	if p.charter == nil {
		return nil
	}
	for _, addr := range addresses(p.neighbors) {
		n := p.neighbors[addr]
		name := n.beacon.Group
		peers, known := exteriors[name]
		if n.bonded || name == p.charter.Group || !p.hears(n) || !known && len(exteriors) == maxExteriors ||
			!p.isGenuine(ctx, n) || !p.allows(ctx, policy.Request{Hook: policy.GroupFound, Exterior: name}) {
			continue
		}
		if s, isGateway := n.beacon.Posts[p.charter.Group]; s != nil && s.Gateway == addr && s.Peer == p.self {
			peers = append(peers, peer{addr, *s})
		} else if isGateway {
			peers = append(peers, peer{Address: addr})
		}
		exteriors[name] = peers
	}
	return exteriors
}

// isGenuine takes a stranger's word for its group, unless the two groups share a secret.
func (p *plugin) isGenuine(ctx context.Context, n *neighbor) bool {
	realm := borderRealm(p.charter.Group, n.beacon.Group)
	if p.settings.BorderSecrets[n.beacon.Group] == "" {
		return true
	}
	// Beacons can be replayed, so the question is put again before its answer is too old.
	if !p.hasProved(n, realm) || p.reached(n.proof.at.Add(proofLife/2)) {
		p.challenge(ctx, n, realm)
	}
	return p.hasProved(n, realm) && n.proof.standing.Group == n.beacon.Group
}

// posts returns the groups to which this node is a gateway, with the statement
// if the leader has picked a link of this node.
func (p *plugin) posts() map[string]*border.Statement {
	if p.charter == nil {
		return nil
	}
	posts := map[string]*border.Statement{}
	for _, post := range p.charter.Gateways {
		if post.Node != p.self {
			continue
		}
		posts[post.Exterior] = nil
		if s := p.charter.Borders[post.Exterior]; s.Gateway == p.self {
			posts[post.Exterior] = &s
		}
	}
	return posts
}

// report never withdraws the record of a former gateway, as the mesh may still
// have the prefixes that it explains.
func (p *plugin) report(ctx context.Context) {
	g := &p.gateway
	if len(g.exteriors) == 0 && p.published[keyReport] == "" {
		return
	}
	r := &report{Group: p.standing().Group, Exteriors: g.exteriors, Networks: p.ownNetworks()}
	before := p.published[keyReport]
	p.reports[p.self] = r
	if p.publish(ctx, keyReport, string(message{Report: r}.bytes())); p.published[keyReport] != before {
		p.wakeAt(p.now) // this node may be the leader
	}
}

func (p *plugin) ownNetworks() []netip.Prefix {
	return slices.DeleteFunc(slices.Clone(p.mesh.nodes[p.self].networks), func(network netip.Prefix) bool {
		_, foreign := p.gateway.imported[network]
		return foreign
	})
}

// enforce opens the kernel to what is permitted, and draws the group's traffic for it here.
func (p *plugin) enforce(ctx context.Context) {
	g := &p.gateway
	crossings, routes := &topoapi.SetCrossingsRequest{}, map[netip.Prefix]*topoapi.Route{}
	for _, name := range sortedKeys(g.passing) {
		n := p.neighbors[g.passing[name].Peer]
		cross := func(f border.Flow, inbound bool, far []netip.Prefix) {
			crossings.Crossings = append(crossings.Crossings, &topoapi.Crossing{
				Neighbor: n.addr.String(), Inbound: inbound, Sources: texts(f.Sources), Destinations: texts(f.Destinations),
			})
			for _, prefix := range far {
				routes[prefix] = &topoapi.Route{
					Destination: prefix.String(), NextHop: n.firstLink().GetRemoteAddress(), Interface: n.firstLink().GetInterface(),
					Originator: n.addr.String(), Hops: 1, Cost: 1,
				}
			}
		}
		for _, f := range g.passing[name].Inbound {
			cross(f, true, f.Sources)
		}
		for _, f := range g.passing[name].Outbound {
			cross(f, false, f.Destinations)
		}
	}
	for _, own := range p.ownNetworks() {
		delete(routes, own)
	}
	if !proto.Equal(crossings, g.crossings) {
		g.crossings = crossings
		if _, err := p.host.SetCrossings(ctx, crossings); err != nil {
			p.drop(p.self.String(), fmt.Errorf("nothing crosses here: %w", err))
			_, _ = p.host.SetCrossings(ctx, &topoapi.SetCrossingsRequest{}) // if this fails too, the connection has closed
		}
		p.beacon.backoff = backoff{} // the peer's kernel knows this node by its packets
	}
	p.importRoutes(ctx, routes)
}

func (p *plugin) importRoutes(ctx context.Context, routes map[netip.Prefix]*topoapi.Route) {
	g, request := &p.gateway, &topoapi.SetRoutesRequest{Overlay: true}
	note := func(err error) { p.drop(p.self.String(), err) }
	for _, prefix := range slices.SortedFunc(maps.Keys(g.routes), netip.Prefix.Compare) {
		if g.imported[prefix] = p.now; routes[prefix] == nil {
			request.Remove = append(request.Remove, prefix.String())
			_, err := p.host.WithdrawPrefix(ctx, &topoapi.WithdrawPrefixRequest{Prefix: prefix.String()})
			note(err)
		}
	}
	for _, prefix := range slices.SortedFunc(maps.Keys(routes), netip.Prefix.Compare) {
		if g.imported[prefix] = p.now; !proto.Equal(routes[prefix], g.routes[prefix]) {
			request.Routes = append(request.Routes, routes[prefix])
			_, err := p.host.AnnouncePrefix(ctx, &topoapi.AnnouncePrefixRequest{Prefix: prefix.String(), Transient: true})
			note(err)
		}
	}
	if g.routes = routes; len(request.Routes)+len(request.Remove) > 0 {
		_, err := p.host.SetRoutes(ctx, request)
		note(err)
	}
	maps.DeleteFunc(g.imported, func(_ netip.Prefix, at time.Time) bool { return p.now.Sub(at) > importMemory })
}

func texts(prefixes []netip.Prefix) (list []string) {
	for _, prefix := range prefixes {
		list = append(list, prefix.String())
	}
	return list
}
