package router

import (
	"net/netip"
	"slices"

	"github.com/olsrd-go/olsrd-go/plugins/router/paths"
)

// keepsGateway applies gateway_threshold, olsrd's NatThreshold. A change of
// gateway breaks every connection behind its NAT, so the default route stays with
// the one in use until another costs less than that share of it.
func (m *mesh) keepsGateway(destination netip.Prefix, claims []claim, current, rival paths.ID) bool {
	if m.threshold == 1 || destination.Bits() != 0 || !slices.Contains(claims, claim{claims[0].destination, current, false}) {
		return false
	}
	cost := m.graph.Distance(current)
	return cost != paths.Infinite && m.graph.Bottleneck(current) == m.graph.Bottleneck(rival) &&
		float64(cost)*m.threshold <= float64(m.graph.Distance(rival))
}
