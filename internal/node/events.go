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
	olsr.IdentityChanged:  topoapi.EventKind_EVENT_KIND_IDENTITY,
	olsr.HelloSent:        topoapi.EventKind_EVENT_KIND_HELLO_SENT,
	olsr.TCSent:           topoapi.EventKind_EVENT_KIND_TC_SENT,
	olsr.TCExtra:          topoapi.EventKind_EVENT_KIND_TC_EXTRA,
	olsr.TCSlowedDown:     topoapi.EventKind_EVENT_KIND_TC_SLOWDOWN,
	olsr.MessageReceived:  topoapi.EventKind_EVENT_KIND_MESSAGE_RECEIVED,
	olsr.MessageDuplicate: topoapi.EventKind_EVENT_KIND_MESSAGE_DUPLICATE,
	olsr.MessageForwarded: topoapi.EventKind_EVENT_KIND_MESSAGE_FORWARDED,
	olsr.TCCurrent:        topoapi.EventKind_EVENT_KIND_TC_CURRENT,
	olsr.TCStale:          topoapi.EventKind_EVENT_KIND_TC_STALE,
	olsr.LinkStranger:     topoapi.EventKind_EVENT_KIND_LINK_STRANGER,
	olsr.LinkAsymmetric:   topoapi.EventKind_EVENT_KIND_LINK_ASYMMETRIC,
	olsr.LinkSymmetric:    topoapi.EventKind_EVENT_KIND_LINK_SYMMETRIC,
	olsr.LinkLost:         topoapi.EventKind_EVENT_KIND_LINK_LOST,
	olsr.LinkChanged:      topoapi.EventKind_EVENT_KIND_LINK_CHANGED,
	olsr.NeighborsStable:  topoapi.EventKind_EVENT_KIND_NEIGHBORS_STABLE,
	olsr.MPRChosen:        topoapi.EventKind_EVENT_KIND_MPR_CHOSEN,
	olsr.MPRDropped:       topoapi.EventKind_EVENT_KIND_MPR_DROPPED,
	olsr.BecameRelay:      topoapi.EventKind_EVENT_KIND_BECAME_RELAY,
	olsr.BecameRegular:    topoapi.EventKind_EVENT_KIND_BECAME_REGULAR,
	olsr.SelectorsChanged: topoapi.EventKind_EVENT_KIND_SELECTORS_CHANGED,
	olsr.TopologyChanged:  topoapi.EventKind_EVENT_KIND_TOPOLOGY_CHANGED,
	olsr.PrefixAdded:      topoapi.EventKind_EVENT_KIND_PREFIX_ADDED,
	olsr.PrefixRemoved:    topoapi.EventKind_EVENT_KIND_PREFIX_REMOVED,
	olsr.Warning:          topoapi.EventKind_EVENT_KIND_WARNING,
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
