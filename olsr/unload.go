package olsr

import (
	"slices"

	"github.com/olsrd-go/olsrd-go/olsr/hello"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

func (e *Engine) unloadEncoded(a *arrival, encoded []byte) {
	if encoded == nil {
		return
	}
	if block := e.decodeBlock(a, encoded); block != nil {
		block.Relays = block.Relays[:0]
		e.unload(a, block)
	}
}

// unload delivers a block's buckets, and takes them over if asked to.
func (e *Engine) unload(a *arrival, block *wire.Block) {
	isRelay := slices.Contains(block.Relays, e.main)
	for _, b := range block.Buckets {
		if !a.isSymmetric() && !e.passesGate(a, &b) || !arrive(a, &b) || b.Origin == e.main {
			continue
		}
		if !IsNodeAddress(b.Origin) {
			e.drop(DropMartian, a.from)
			continue
		}
		c := &e.cargo
		c.arrived = append(c.arrived, b)
		e.emit(Event{Kind: BucketArrived, Bucket: &c.arrived[len(c.arrived)-1], Addr: a.link.Neighbor.Addr})
		if isRelay {
			e.takeOver(b)
		}
	}
}

// passesGate picks the only buckets that are taken over a link that is not symmetric.
func (e *Engine) passesGate(a *arrival, b *wire.Bucket) bool {
	return e.cfg.Gate != 0 && b.Service == e.cfg.Gate && b.Kind == 0 && b.HopLimit == 1 && !b.Origin.IsValid() &&
		a.link.Override != hello.ForcedDown
}

// arrive fills in a bucket's origin and the hops that it has come, and reports
// whether its limit allows that many.
func arrive(a *arrival, b *wire.Bucket) bool {
	hops := int(b.Hops) + int(a.Hops) + 1
	if !b.Origin.IsValid() {
		b.Origin = a.Originator
	}
	b.Hops = uint8(hops)
	return hops <= int(b.HopLimit)
}

// takeOver sends a bucket that has arrived on in this node's own messages.
func (e *Engine) takeOver(b wire.Bucket) {
	if reach(&b) > 0 {
		b.Payload = slices.Clone(b.Payload)
		e.load(b)
	}
}
