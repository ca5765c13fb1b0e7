package node

import (
	"cmp"
	"context"
	"slices"

	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// GetStatus sums up the node.
func (s *Session) GetStatus(context.Context, *topoapi.GetStatusRequest) (*topoapi.GetStatusResponse, error) {
	n := s.node
	status := &topoapi.Status{
		Identity:       n.identity(),
		Version:        n.cfg.Version,
		Uptime:         durationpb.New(n.now),
		Willingness:    uint32(n.engine.Willingness()),
		Relay:          n.engine.IsRelay(),
		Carriage:       n.engine.Carriage().String(),
		TcInterval:     durationpb.New(n.engine.TCInterval()),
		Interfaces:     n.interfaces(),
		RoutesWanted:   uint32(len(n.routes.routes)),
		Metric:         n.metric.name(),
		Authentication: n.cfg.OLSR.Auth.String(),
		Keys:           n.keys(),
		Traffic:        n.traffic(),
		Drops:          n.drops(),
	}
	if n.routes.router != nil {
		status.Router = n.routes.algorithm
	}
	for _, neighbor := range n.engine.Neighbors() {
		if neighbor.Symmetric {
			status.Neighbors++
		}
	}
	for range n.originators() {
		status.Nodes++
	}
	for destination := range n.routes.routes {
		if n.routes.installed(destination) {
			status.RoutesInstalled++
		}
	}
	return &topoapi.GetStatusResponse{Status: status}, nil
}

func (n *Node) identity() *topoapi.Identity {
	dialect := topoapi.Dialect_DIALECT_LQ
	if n.cfg.OLSR.Dialect == olsr.RFC3626 {
		dialect = topoapi.Dialect_DIALECT_RFC3626
	}
	return &topoapi.Identity{Address: addrText(n.engine.Address()), Dialect: dialect, IpVersion: uint32(n.cfg.OLSR.Family)}
}

func (n *Node) interfaces() (interfaces []*topoapi.Interface) {
	up := n.engine.Interfaces()
	for _, name := range n.cfg.Interfaces {
		iface := &topoapi.Interface{Name: name}
		if i := slices.IndexFunc(up, func(u olsr.Interface) bool { return u.Name == name }); i >= 0 {
			iface.Up, iface.Address, iface.Mtu, iface.Mode = true, up[i].Addr.String(), uint32(up[i].MTU), up[i].Mode.String()
		}
		interfaces = append(interfaces, iface)
	}
	return interfaces
}

func (n *Node) traffic() (traffic []*topoapi.Traffic) {
	for _, t := range n.engine.Stats().Traffic {
		traffic = append(traffic, &topoapi.Traffic{
			Type: uint32(t.Type), Name: t.Type.String(),
			Sent: t.Sent, SentBytes: t.SentBytes,
			Received: t.Received, ReceivedBytes: t.ReceivedBytes,
		})
	}
	slices.SortFunc(traffic, func(a, b *topoapi.Traffic) int { return cmp.Compare(a.GetType(), b.GetType()) })
	return traffic
}

func (n *Node) drops() (drops []*topoapi.Drop) {
	for reason, count := range n.engine.Stats().Drops {
		if count > 0 {
			drops = append(drops, &topoapi.Drop{Reason: olsr.DropReason(reason).String(), Count: count})
		}
	}
	for reason, count := range n.buckets.Drops() {
		drops = append(drops, &topoapi.Drop{Reason: reason, Count: count})
	}
	slices.SortFunc(drops, func(a, b *topoapi.Drop) int { return cmp.Compare(a.GetReason(), b.GetReason()) })
	return drops
}
