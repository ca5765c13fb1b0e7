package sim

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"time"
)

// DefaultDelay is the delay of a link that states none.
const DefaultDelay = time.Millisecond

// Link describes the path between two nodes that hear each other.
type Link struct {
	// Loss is the share of frames lost from the first node to the second, and
	// ReverseLoss that of the way back. Each frame is lost independently.
	Loss, ReverseLoss float64
	// Delay is [DefaultDelay] if zero.
	Delay time.Duration
}

// port is one direction of a link.
type port struct {
	Link
	peer *Node
	cut  bool
}

// Connect joins two nodes, or changes their link. A cut link stays cut.
func (w *World) Connect(a, b *Node, link Link) {
	if a == b {
		panic(fmt.Sprintf("sim: link from %v to itself", a))
	}
	link.Delay = cmp.Or(link.Delay, DefaultDelay)
	a.attach(port{Link: link, peer: b})
	link.Loss, link.ReverseLoss = link.ReverseLoss, link.Loss
	b.attach(port{Link: link, peer: a})
	w.linkChanged(a, b)
}

// Disconnect removes a link, if there is one.
func (w *World) Disconnect(a, b *Node) {
	a.detach(b)
	b.detach(a)
	w.linkChanged(a, b)
}

// Cut silences a link until [World.Mend]. Neither end loses carrier.
func (w *World) Cut(a, b *Node) { w.setCut(a, b, true) }

// Mend undoes [World.Cut].
func (w *World) Mend(a, b *Node) { w.setCut(a, b, false) }

func (w *World) setCut(a, b *Node, cut bool) {
	if a.port(b) == nil {
		panic(fmt.Sprintf("sim: no link between %v and %v", a, b))
	}
	a.port(b).cut, b.port(a).cut = cut, cut
	w.linkChanged(a, b)
}

func (w *World) linkChanged(a, b *Node) {
	for _, o := range w.observers {
		if o.Link != nil {
			o.Link(a, b)
		}
	}
}

// Link returns the link from n to peer, and whether frames can cross it: it
// exists, is not cut, and both machines have power.
func (n *Node) Link(peer *Node) (link Link, up bool) {
	p := n.port(peer)
	if p == nil {
		return Link{}, false
	}
	return p.Link, !p.cut && p.Loss < 1 && n.powered && peer.powered
}

// Attached yields the nodes to which n has a link, up or not.
func (n *Node) Attached() iter.Seq[*Node] {
	return n.peers(func(*port) bool { return true })
}

// Neighbors yields the nodes with which n is [Node.Adjacent].
func (n *Node) Neighbors() iter.Seq[*Node] { return n.peers(n.joins) }

// Adjacent reports whether the daemons of n and peer both run, and can hear each other.
func (n *Node) Adjacent(peer *Node) bool {
	p := n.port(peer)
	return p != nil && n.joins(p)
}

func (n *Node) peers(keep func(*port) bool) iter.Seq[*Node] {
	return func(yield func(*Node) bool) {
		for i := range n.ports {
			if p := &n.ports[i]; keep(p) && !yield(p.peer) {
				return
			}
		}
	}
}

func (n *Node) joins(p *port) bool {
	return !p.cut && max(p.Loss, p.ReverseLoss) < 1 && n.Running() && p.peer.Running()
}

func (n *Node) port(peer *Node) *port {
	for i := range n.ports {
		if n.ports[i].peer == peer {
			return &n.ports[i]
		}
	}
	return nil
}

// attach keeps the ports sorted by delay, for broadcast.
func (n *Node) attach(p port) {
	if old := n.port(p.peer); old != nil {
		p.cut = old.cut
		n.detach(p.peer)
	}
	i, _ := slices.BinarySearchFunc(n.ports, p, func(a, b port) int {
		return cmp.Or(cmp.Compare(a.Delay, b.Delay), cmp.Compare(a.peer.index, b.peer.index))
	})
	n.ports = slices.Insert(n.ports, i, p)
}

func (n *Node) detach(peer *Node) {
	n.ports = slices.DeleteFunc(n.ports, func(p port) bool { return p.peer == peer })
}

// frame is a packet on its way to all who will hear it at the same time.
type frame struct {
	from   *Node
	to     []*Node
	delay  time.Duration
	packet []byte
}

func (w *World) broadcast(from *Node, packet []byte) {
	for _, o := range w.observers {
		if o.Sent != nil {
			o.Sent(from, packet)
		}
	}
	var f *frame
	for i := range from.ports {
		p := &from.ports[i]
		if p.cut || p.Loss > 0 && w.air.Float64() < p.Loss {
			continue
		}
		if f == nil || f.delay != p.Delay {
			f = w.newFrame(from, packet, p.Delay)
			w.queue.push(w.now+p.Delay, f)
		}
		f.to = append(f.to, p.peer)
	}
}

func (w *World) newFrame(from *Node, packet []byte, delay time.Duration) *frame {
	if len(w.spare) == 0 {
		w.spare = append(w.spare, new(frame))
	}
	f := w.spare[len(w.spare)-1]
	w.spare = w.spare[:len(w.spare)-1]
	*f = frame{from: from, to: f.to[:0], delay: delay, packet: append(f.packet[:0], packet...)}
	return f
}

func (f *frame) run() {
	for _, n := range f.to {
		if n.Running() {
			n.core.Receive(n.uptime(), InterfaceName, f.from.Address(), f.packet)
			n.flush()
		}
	}
	f.from.world.spare = append(f.from.world.spare, f)
}
