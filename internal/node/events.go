package node

import (
	"slices"

	"go.uber.org/zap"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// eventKinds maps the engine's events to the API's. The rest are for the bucket
// layer alone.
var eventKinds = [...]topoapi.EventKind{
	olsr.IdentityChanged:  topoapi.EventIdentity,
	olsr.HelloSent:        topoapi.EventHelloSent,
	olsr.TCSent:           topoapi.EventTCSent,
	olsr.TCExtra:          topoapi.EventTCExtra,
	olsr.TCSlowedDown:     topoapi.EventTCSlowdown,
	olsr.MessageReceived:  topoapi.EventMessageReceived,
	olsr.MessageDuplicate: topoapi.EventMessageDuplicate,
	olsr.MessageForwarded: topoapi.EventMessageForwarded,
	olsr.TCCurrent:        topoapi.EventTCCurrent,
	olsr.TCStale:          topoapi.EventTCStale,
	olsr.LinkStranger:     topoapi.EventLinkStranger,
	olsr.LinkAsymmetric:   topoapi.EventLinkAsymmetric,
	olsr.LinkSymmetric:    topoapi.EventLinkSymmetric,
	olsr.LinkLost:         topoapi.EventLinkLost,
	olsr.LinkChanged:      topoapi.EventLinkChanged,
	olsr.NeighborsStable:  topoapi.EventNeighborsStable,
	olsr.MPRChosen:        topoapi.EventMPRChosen,
	olsr.MPRDropped:       topoapi.EventMPRDropped,
	olsr.BecameRelay:      topoapi.EventBecameRelay,
	olsr.BecameRegular:    topoapi.EventBecameRegular,
	olsr.SelectorsChanged: topoapi.EventSelectorsChanged,
	olsr.TopologyChanged:  topoapi.EventTopologyChanged,
	olsr.PrefixAdded:      topoapi.EventPrefixAdded,
	olsr.PrefixRemoved:    topoapi.EventPrefixRemoved,
	olsr.Warning:          topoapi.EventWarning,
}

func (n *Node) announceEngineEvent(e *olsr.Event) {
	n.logEvent(e)
	if kind := eventKinds[e.Kind]; kind != topoapi.EventKind_EVENT_KIND_UNSPECIFIED && n.occurred(kind) {
		n.announce(n.translate(e))
	}
}

func (n *Node) logEvent(e *olsr.Event) {
	switch e.Kind {
	case olsr.Warning:
		n.log.Warn(e.Text)
	case olsr.IdentityChanged:
		n.log.Info("main address set", zap.Stringer("address", e.Addr))
	case olsr.LinkSymmetric:
		n.log.Info("link up", zap.Stringer("neighbor", e.Link.Remote), zap.String("interface", e.Link.Interface.Name))
	case olsr.LinkLost:
		n.log.Info("link lost", zap.Stringer("neighbor", e.Link.Remote), zap.String("interface", e.Link.Interface.Name))
	default:
	}
}

func (n *Node) translate(e *olsr.Event) *topoapi.Event {
	event := &topoapi.Event{Kind: eventKinds[e.Kind]}
	switch e.Kind {
	case olsr.IdentityChanged:
		event.Detail = &topoapi.Event_Identity{Identity: n.identity()}
	case olsr.HelloSent, olsr.TCSent, olsr.TCExtra, olsr.TCCurrent, olsr.TCStale,
		olsr.MessageReceived, olsr.MessageDuplicate, olsr.MessageForwarded:
		event.Detail = &topoapi.Event_Message{Message: messageProto(e)}
	case olsr.TCSlowedDown:
		event.Detail = &topoapi.Event_Interval{Interval: durationpb.New(e.Interval)}
	case olsr.LinkStranger, olsr.LinkAsymmetric, olsr.LinkSymmetric, olsr.LinkLost, olsr.LinkChanged:
		event.Detail = &topoapi.Event_Link{Link: n.linkProto(e.Link)}
	case olsr.MPRChosen, olsr.MPRDropped:
		event.Detail = &topoapi.Event_Neighbor{Neighbor: n.neighborProto(e.Addr)}
	case olsr.SelectorsChanged:
		event.Detail = &topoapi.Event_Selectors{Selectors: n.selectors()}
	case olsr.TopologyChanged:
		n.engine.Describe(e.Addr, &n.described)
		event.Detail = &topoapi.Event_Originator{Originator: originatorProto(&n.described)}
	case olsr.PrefixAdded, olsr.PrefixRemoved:
		event.Detail = &topoapi.Event_Prefix{Prefix: &topoapi.Prefix{Prefix: e.Prefix.String(), Originator: e.Addr.String()}}
	case olsr.Warning:
		event.Detail = &topoapi.Event_Warning{Warning: e.Text}
	default:
	}
	return event
}

func messageProto(e *olsr.Event) *topoapi.Message {
	m := &topoapi.Message{
		Type:       uint32(e.Message.Type),
		Originator: e.Message.Originator.String(),
		Sequence:   uint32(e.Message.Sequence),
		Ttl:        uint32(e.Message.TTL),
		Hops:       uint32(e.Message.Hops),
		Validity:   durationpb.New(e.Message.Validity.Duration()),
		Interface:  e.Interface,
		From:       addrText(e.Addr),
	}
	if olsr.IsForeign(e.Message.Type) {
		m.Body = slices.Clone(e.Message.Body)
	}
	return m
}

func (n *Node) selectors() *topoapi.Selectors {
	var selectors topoapi.Selectors
	for _, neighbor := range n.engine.Neighbors() {
		if neighbor.Selector {
			selectors.Addresses = append(selectors.Addresses, neighbor.Addr.String())
		}
	}
	return &selectors
}
