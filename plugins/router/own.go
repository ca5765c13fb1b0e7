package router

import (
	"context"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/olsrd-go/olsrd-go/plugins/router/paths"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// riseDelay is how much later than its neighbours a node acts on a rise in the
// cost of its own link (RFC 8333). Its detour may lead through a neighbour that
// still routes through it, and olsrd takes over a second to follow a TC.
const riseDelay = 2 * time.Second

// setOriginator keeps this node's former adverts for riseDelay.
func (r *router) setOriginator(o *topoapi.Originator) paths.Change {
	if o.GetAddress() != r.address {
		return r.mesh.setOriginator(o)
	}
	if r.own = append(r.own, o); len(r.own) > 1 {
		r.host.After(riseDelay, func(context.Context) error {
			// It is missing if a snapshot has come since.
			if i := slices.Index(r.own, o); i > 0 {
				r.own = slices.Delete(r.own, 0, i)
				r.changed(r.mesh.setOriginator(cheapestOf(r.own)))
			}
			return nil
		})
	}
	return r.mesh.setOriginator(cheapestOf(r.own))
}

// cheapestOf returns the last advert, with each working edge at its least cost in any.
func cheapestOf(adverts []*topoapi.Originator) *topoapi.Originator {
	least := map[string]float64{}
	for _, advert := range adverts {
		for _, edge := range advert.GetEdges() {
			if cost, ok := least[edge.GetNeighbor()]; !ok || edge.GetCost() < cost {
				least[edge.GetNeighbor()] = edge.GetCost()
			}
		}
	}
	last := proto.CloneOf(adverts[len(adverts)-1])
	for _, edge := range last.GetEdges() {
		if paths.CostOf(edge.GetCost()) != paths.Infinite {
			edge.Cost = least[edge.GetNeighbor()]
		}
	}
	return last
}
