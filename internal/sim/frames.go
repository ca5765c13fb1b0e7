package sim

import (
	"bytes"

	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// MTU implements [sdk.Medium].
func (l *life) MTU(sdk.Peer) int { return l.process.node.config.Interface.MTU }

// Send implements [sdk.Medium]. The frame has the link's loss and delay, and is not repeated.
func (l *life) Send(to sdk.Peer, frame []byte) error {
	from := l.process.node
	w := from.world
	peer := w.Lookup(to.Address)
	link, up := from.Link(peer)
	if !up || link.Loss > 0 && w.air.Float64() < link.Loss {
		return nil
	}
	frame = bytes.Clone(frame)
	w.After(link.Delay, func() {
		if p := peer.Plugin(l.process.config.Name); p != nil {
			if handler, ok := p.Logic().(sdk.FrameHandler); ok {
				handler.HandleFrame(sdk.Peer{Interface: InterfaceName, Address: from.Address()}, frame)
			}
		}
	})
	return nil
}
