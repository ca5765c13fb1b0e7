package node

import (
	"context"

	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// GetTimers says how long the links and the topology stay valid.
func (s *Session) GetTimers(context.Context, *topoapi.GetTimersRequest) (*topoapi.GetTimersResponse, error) {
	n, cfg := s.node, &s.node.cfg.OLSR
	timers := &topoapi.Timers{Hello: timingProto(cfg.Hello), Tc: timingProto(cfg.TC), Mid: timingProto(cfg.MID), Hna: timingProto(cfg.HNA)}
	timers.NextHello = durationpb.New(n.engine.NextHello())
	for _, l := range n.engine.Links() {
		t := l.Timers(n.now)
		timers.Links = append(timers.Links, &topoapi.LinkTimers{
			Interface: l.Interface.Name, RemoteAddress: l.Remote.String(),
			Heard: durationpb.New(t.Heard), Symmetric: durationpb.New(t.Symmetric), Listed: durationpb.New(t.Listed),
			HelloInterval: durationpb.New(t.HelloInterval), Multiplier: t.Multiplier,
		})
	}
	for _, t := range n.engine.OriginatorTimers() {
		timers.Originators = append(timers.Originators, &topoapi.OriginatorTimers{
			Address: t.Addr.String(), Edges: durationpb.New(t.Edges), Claims: durationpb.New(t.Claims), Sequence: uint32(t.Sequence),
		})
	}
	return &topoapi.GetTimersResponse{Timers: timers}, nil
}

func timingProto(t olsr.Timing) *topoapi.Timing {
	return &topoapi.Timing{Interval: durationpb.New(t.Interval), Validity: durationpb.New(t.Validity)}
}
