package sdk

import (
	"context"
	"fmt"

	"google.golang.org/protobuf/proto"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// Metric returns the Logic of a metric whose costs follow from the links alone.
// Whenever a link changes, cost is asked about each that works both ways, and
// answers in units of ETX, from 1 to 104. The plugin needs Watch and SetCosts.
func Metric(name string, cost func(*topoapi.Link) float64) Logic {
	return &linkMetric{name: name, cost: cost}
}

type linkMetric struct {
	name string
	cost func(*topoapi.Link) float64
	host *Host
	sent *topoapi.SetLinkCostsRequest

	inSnapshot bool
}

func (m *linkMetric) Start(_ context.Context, host *Host) (*topoapi.WatchRequest, error) {
	m.host = host
	return &topoapi.WatchRequest{Kinds: []topoapi.EventKind{
		topoapi.EventLinkSymmetric, topoapi.EventLinkChanged,
	}}, nil
}

func (m *linkMetric) Handle(ctx context.Context, event *topoapi.Event) error {
	switch event.GetKind() {
	case topoapi.EventSnapshotBegin:
		m.inSnapshot = true
	case topoapi.EventSnapshotEnd:
		m.inSnapshot = false
	}
	if m.inSnapshot {
		return nil
	}
	request, err := m.price(ctx)
	// A link that comes back has lost its cost, even if that is the same as before.
	if err != nil || event.GetKind() == topoapi.EventLinkChanged && proto.Equal(request, m.sent) {
		return err
	}
	if _, err := m.host.SetLinkCosts(ctx, request); err != nil {
		return fmt.Errorf("set the costs: %w", err)
	}
	m.sent = request
	return nil
}

func (m *linkMetric) price(ctx context.Context) (*topoapi.SetLinkCostsRequest, error) {
	listed, err := m.host.ListLinks(ctx, &topoapi.ListLinksRequest{})
	if err != nil {
		return nil, fmt.Errorf("list the links: %w", err)
	}
	request := &topoapi.SetLinkCostsRequest{Metric: m.name}
	for _, link := range listed.GetLinks() {
		if link.GetState() == topoapi.LinkState_LINK_STATE_SYMMETRIC {
			request.Costs = append(request.Costs, &topoapi.LinkCost{
				Interface: link.GetInterface(), RemoteAddress: link.GetRemoteAddress(), Cost: m.cost(link),
			})
		}
	}
	return request, nil
}
