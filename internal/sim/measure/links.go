package measure

import (
	"net/netip"

	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// links counts the times that a daemon gave up a link which was there.
type links struct {
	world *sim.World
	// trusted holds the link ends that are symmetric, and whose link and daemons
	// have been left alone since they became so.
	trusted     map[[2]*sim.Node]bool
	falseLosses int
}

func watchLinks(w *sim.World) *links {
	l := &links{world: w, trusted: map[[2]*sim.Node]bool{}}
	w.Observe(sim.Observer{Link: l.distrust, Lifecycle: l.nodeChanged})
	for _, n := range w.Nodes() {
		l.nodeChanged(n)
	}
	return l
}

func (l *links) distrust(a, b *sim.Node) {
	delete(l.trusted, [2]*sim.Node{a, b})
	delete(l.trusted, [2]*sim.Node{b, a})
}

func (l *links) nodeChanged(n *sim.Node) {
	for peer := range n.Attached() {
		l.distrust(n, peer)
	}
	subscribe(n, &topoapi.WatchRequest{Kinds: []topoapi.EventKind{
		topoapi.EventLinkSymmetric, topoapi.EventLinkLost,
	}}, func(event *topoapi.Event) { l.handle(n, event) })
}

func (l *links) handle(n *sim.Node, event *topoapi.Event) {
	addr, err := netip.ParseAddr(event.GetLink().GetRemoteAddress())
	if err != nil {
		return // the bounds of a snapshot
	}
	peer := l.world.Lookup(addr)
	end := [2]*sim.Node{n, peer}
	switch {
	case event.GetKind() == topoapi.EventLinkSymmetric:
		l.trusted[end] = n.Adjacent(peer)
	case l.trusted[end]:
		l.falseLosses++
		l.distrust(n, peer) // the other end will follow, and it is one loss
	}
}

// subscribe watches a node's present daemon, if one runs.
func subscribe(n *sim.Node, req *topoapi.WatchRequest, handle func(*topoapi.Event)) {
	if !n.Running() {
		return
	}
	if err := n.Dial("measure").Subscribe(req, handle); err != nil {
		panic("measure: a running daemon refused a watch: " + err.Error())
	}
}
