package node

import (
	"context"

	"github.com/olsrd-go/olsrd-go/buckets"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// Send queues a payload for one node, which any of its addresses may name.
func (s *Session) Send(_ context.Context, req *topoapi.SendRequest) (*topoapi.SendResponse, error) {
	n := s.node
	service, code, err := parseFlow(req.GetService(), req.GetCode())
	if err != nil {
		return nil, err
	}
	to, err := n.parseAddr("receiver", req.GetTo())
	if err != nil {
		return nil, err
	}
	id, err := n.buckets.Send(n.now, s.owner, service, code, n.engine.MainAddress(to), req.GetPayload())
	return &topoapi.SendResponse{Id: id}, s.conclude(err)
}

func deliveryEvent(d buckets.Delivery) *topoapi.Event {
	delivery := &topoapi.Delivery{Id: d.ID, Service: uint32(d.Service), To: d.To.String()}
	if d.Err != nil {
		delivery.Error = d.Err.Error()
	}
	return &topoapi.Event{Kind: topoapi.EventDelivery, Detail: &topoapi.Event_Delivery{Delivery: delivery}}
}
