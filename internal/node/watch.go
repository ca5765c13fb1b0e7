package node

import (
	"math"
	"slices"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// kindSet has a bit per event kind.
type kindSet uint64

func (s kindSet) has(kind topoapi.EventKind) bool { return s&(1<<kind) != 0 }

// Watch is a session's subscription to events.
type Watch struct {
	session      *Session
	kinds        kindSet
	services     []uint32
	messageTypes []uint32
	verifiedOnly bool
	sink         func(*topoapi.Event)
}

// Subscribe passes each later event that req asks for to sink, which must only
// queue it: it runs in the middle of the node's work.
func (s *Session) Subscribe(req *topoapi.WatchRequest, sink func(*topoapi.Event)) (*Watch, error) {
	w := &Watch{session: s, services: req.GetServices(), messageTypes: req.GetMessageTypes(), verifiedOnly: req.GetVerifiedOnly(), sink: sink}
	for _, kind := range req.GetKinds() {
		if !isEventKind(kind) {
			return nil, invalid("this daemon has no event of kind %d", kind)
		}
		w.kinds |= 1 << kind
	}
	if len(req.GetKinds()) == 0 {
		w.kinds = math.MaxUint64
	}
	if len(w.services) > 0 && slices.Max(w.services) > math.MaxUint16 {
		return nil, invalid("service %d is not from 1 to 65535", slices.Max(w.services))
	}
	n := s.node
	n.watches = append(n.watches, w)
	n.watched |= w.kinds
	return w, nil
}

func isEventKind(kind topoapi.EventKind) bool {
	_, known := topoapi.EventKind_name[int32(kind)]
	return known && kind != topoapi.EventKind_EVENT_KIND_UNSPECIFIED
}

// Cancel ends the watch.
func (w *Watch) Cancel() {
	n := w.session.node
	n.watches = slices.DeleteFunc(n.watches, func(other *Watch) bool { return other == w })
	n.watched = 0
	for _, other := range n.watches {
		n.watched |= other.kinds
	}
}

func (w *Watch) wants(event *topoapi.Event) bool {
	if !w.kinds.has(event.GetKind()) {
		return false
	}
	switch detail := event.GetDetail().(type) {
	case *topoapi.Event_Bucket:
		return allows(w.services, detail.Bucket.GetService()) && (detail.Bucket.GetVerified() || !w.verifiedOnly)
	case *topoapi.Event_Record:
		return allows(w.services, detail.Record.GetService()) && (detail.Record.GetVerified() || !w.verifiedOnly)
	case *topoapi.Event_Message:
		return allows(w.messageTypes, detail.Message.GetType())
	}
	return true
}

func allows(filter []uint32, value uint32) bool {
	return len(filter) == 0 || slices.Contains(filter, value)
}

// occurred counts an event for the services' triggers, and reports whether it is
// worth building because someone may be watching.
func (n *Node) occurred(kind topoapi.EventKind) bool {
	n.buckets.Occurred(n.now, int32(kind))
	return n.watched.has(kind)
}

func (n *Node) announce(event *topoapi.Event) {
	for _, w := range n.watches {
		if w.wants(event) {
			w.sink(event)
		}
	}
}

// announceTo passes an event to the watches of one session.
func (n *Node) announceTo(session uint64, event *topoapi.Event) {
	for _, w := range n.watches {
		if w.session.owner.ID == session && w.wants(event) {
			w.sink(event)
		}
	}
}
