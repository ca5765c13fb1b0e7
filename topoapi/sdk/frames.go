package sdk

import "net/netip"

// Peer is a neighbour's end of a link.
type Peer struct {
	// Interface is this node's, and Address that of the neighbour's interface.
	Interface string
	Address   netip.Addr
}

// Medium carries a plugin's own frames over one link, past the daemon.
type Medium interface {
	// MTU returns the size of the largest frame for a peer.
	MTU(to Peer) int
	// Send does not keep the frame, which may be lost without an error.
	Send(to Peer, frame []byte) error
}

// FrameHandler is implemented by a Logic that exchanges frames with the same
// plugin on its neighbours. The simulator is its Medium; on a real node its Shell is.
type FrameHandler interface {
	// SetMedium is called before the first event.
	SetMedium(Medium)
	// HandleFrame is called between events, and must not keep the frame.
	HandleFrame(from Peer, frame []byte)
}
