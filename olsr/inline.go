package olsr

import (
	"slices"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// Carriage is where flooded buckets ride at present.
func (e *Engine) Carriage() Carriage {
	if e.hearsStock() {
		return CarriageMessage
	}
	return e.cfg.Carriage
}

func (e *Engine) canInline() bool {
	return e.Carriage() == CarriageInline && len(e.advertiser.edges) > 0 && !e.isHolding()
}

// inlineRoom is the space for buckets behind the edges of this node's TC.
func (e *Engine) inlineRoom() int {
	f := e.cfg.Family
	edges := len(e.advertiser.edges) * f.EntrySize(e.cfg.Dialect.tcType())
	return e.smallestRoom() - f.HeaderSize() - wire.TCHeaderSize - edges - wire.BlockHeaderSize
}

// loadTC encodes the waiting buckets that fit a TC, and says how far they go.
func (e *Engine) loadTC() (encoded []byte, ttl uint8) {
	c := &e.cargo
	if len(c.inline) == 0 || !e.canInline() {
		return nil, 0
	}
	var block wire.Block
	if block.Buckets, c.inline = takeBuckets(c.inline, e.inlineRoom(), false); len(block.Buckets) == 0 {
		return nil, 0
	}
	for i := range block.Buckets {
		ttl = max(ttl, reach(&block.Buckets[i]))
	}
	e.scratch.encoded = block.Append(e.scratch.encoded[:0])
	return e.scratch.encoded, ttl
}

// relayInline returns the body with which a TC is relayed, and the buckets left
// in it. Those at their hop limit are taken out. If olsrd is listening all are,
// and go on in this node's own messages.
func (e *Engine) relayInline(a *arrival) (body []byte, kept []wire.Bucket) {
	s := &e.scratch
	if s.tc.Decode(e.cfg.Family, a.Message) != nil || s.tc.Block == nil {
		return a.Body, nil
	}
	body = a.Body[:len(a.Body)-len(s.tc.Block)]
	if s.block.Decode(e.cfg.Family, s.tc.Block) != nil {
		return body, nil
	}
	convert := e.hearsStock()
	kept = slices.DeleteFunc(s.block.Buckets, func(b wire.Bucket) bool {
		if !arrive(a, &b) || reach(&b) == 0 {
			return true
		}
		if convert {
			e.takeOver(b)
		}
		return convert
	})
	if len(kept) == 0 {
		return body, nil
	}
	s.body = (&wire.Block{Buckets: kept}).Append(append(s.body[:0], body...))
	return s.body, kept
}
