package magnetic

import (
	"context"
	"errors"
	"fmt"
	"net/netip"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// anycast is what this node has done for anycast addresses.
//
// A provider announces its address, so that any router leads to the nearest one.
// A node that is in range of one overlays that route with the way up the field.
// That way passes only such nodes, so a packet never goes back to the routers'.
type anycast struct {
	held   map[netip.Addr]bool
	routes map[netip.Addr]anycastRoute
}

type anycastRoute struct {
	via      sdk.Peer
	provider netip.Addr
	hops     int
}

func newAnycast() anycast {
	return anycast{held: map[netip.Addr]bool{}, routes: map[netip.Addr]anycastRoute{}}
}

func hostPrefix(addr netip.Addr) string { return netip.PrefixFrom(addr, addr.BitLen()).String() }

// checkAnycast says why the mesh cannot route to an address as an anycast one.
func (p *plugin) checkAnycast(addr netip.Addr) error {
	switch self := p.mesh.self; {
	case addr == self || p.mesh.edges[addr] != nil:
		return fmt.Errorf("%v is the address of a node; use one that nothing else in the mesh has", addr)
	case self.IsValid() && self.Is4() != addr.Is4():
		return fmt.Errorf("%v is not of the mesh's IP version; use an address like %v", addr, self)
	}
	return nil
}

// hold makes this node answer at an address, and announces it.
func (p *plugin) hold(ctx context.Context, addr netip.Addr) error {
	if p.anycast.held[addr] {
		return nil
	}
	if err := p.checkAnycast(addr); err != nil {
		return err
	}
	if err := p.system.Hold(addr); err != nil {
		return fmt.Errorf("add %v to the loopback interface: %w; give the daemon CAP_NET_ADMIN, or add the address yourself", addr, err)
	}
	if _, err := p.host.AnnouncePrefix(ctx, &topoapi.AnnouncePrefixRequest{Prefix: hostPrefix(addr), Transient: true}); err != nil {
		return errors.Join(err, p.system.Release(addr))
	}
	p.anycast.held[addr] = true
	return nil
}

// releaseUnused gives up the addresses that no working instance of this node has.
func (p *plugin) releaseUnused(ctx context.Context) {
	used := map[netip.Addr]bool{}
	for _, o := range p.offers {
		used[o.Address] = used[o.Address] || o.fault == nil
	}
	for _, addr := range sortedNodes(p.anycast.held) {
		if used[addr] {
			continue
		}
		delete(p.anycast.held, addr)
		_, err := p.host.WithdrawPrefix(ctx, &topoapi.WithdrawPrefixRequest{Prefix: hostPrefix(addr)})
		if err = errors.Join(err, p.system.Release(addr)); err != nil && ctx.Err() == nil {
			p.host.Log.Warn("cannot give up an anycast address", zap.Stringer("address", addr), zap.Error(err))
		}
	}
}

func (p *plugin) routeAnycast(ctx context.Context) {
	wanted := p.anycastRoutes()
	for _, addr := range sortedNodes(p.anycast.routes) {
		if _, keep := wanted[addr]; !keep {
			p.overlay(ctx, &topoapi.SetRoutesRequest{Overlay: true, Remove: []string{hostPrefix(addr)}})
		}
	}
	// One call each, so that an address which the daemon refuses spoils no other.
	for _, addr := range sortedNodes(wanted) {
		if r := wanted[addr]; r != p.anycast.routes[addr] {
			p.overlay(ctx, &topoapi.SetRoutesRequest{Overlay: true, Routes: []*topoapi.Route{{
				Destination: hostPrefix(addr), NextHop: r.via.Address.String(), Interface: r.via.Interface,
				Hops: uint32(r.hops), Cost: float64(r.hops), Originator: r.provider.String(),
			}}})
		}
	}
	p.anycast.routes = wanted
}

func (p *plugin) overlay(ctx context.Context, request *topoapi.SetRoutesRequest) {
	if _, err := p.host.SetRoutes(ctx, request); err != nil && ctx.Err() == nil {
		p.host.Log.Warn("cannot route to an anycast address", zap.Error(err))
	}
}

// anycastRoutes follows, for each address, the field of the instances that have it.
func (p *plugin) anycastRoutes() map[netip.Addr]anycastRoute {
	holders := map[netip.Addr][]instance{}
	for _, t := range p.directory.types() {
		for _, i := range p.directory.instances(t) {
			if i.Address.IsValid() && p.checkAnycast(i.Address) == nil {
				holders[i.Address] = append(holders[i.Address], i)
			}
		}
	}
	routes := map[netip.Addr]anycastRoute{}
	for addr, instances := range holders {
		if v := p.newView(instances); v.inRange && v.way.Hops > 0 {
			routes[addr] = anycastRoute{p.mesh.linkTo(v.way.Next).Peer, instances[v.way.Provider].node, v.way.Hops}
		}
	}
	return routes
}
