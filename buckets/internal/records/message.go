package records

import (
	"net/netip"
	"time"

	"github.com/olsrd-go/olsrd-go/buckets/internal/codec"
	"github.com/olsrd-go/olsrd-go/buckets/internal/drop"
	"github.com/olsrd-go/olsrd-go/buckets/internal/transfer"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// The first byte of a message.
const (
	typeDeltas   = iota + 1 // flooded by their origin, or the reply to a request
	typeOffer               // positions that the sender has
	typeRequest             // positions beyond which the sender wants to get
	typeSlices              // the sender's digest, split by origin; asks for an offer
	typeSolicit             // an offer that asks every origin for its own
	typeGreeting            // the sender's digest, for a new neighbour
	typeReceipt             // a seal of the receiver's that outranks its latest
)

const (
	// Service is the service ID of this protocol's buckets.
	Service = 0
	// Class sets their share of the node's pace.
	Class = wire.Gold

	// maxBacklog is how much may be under way to a peer before it gets no more.
	maxBacklog = 256 << 10
	// maxPositions is the most in one message.
	maxPositions = 8192
)

// Source is where a message came from.
type Source struct {
	transfer.Peer
	// Via is the neighbour that passed it on.
	Via netip.Addr
	// Addressed is set if it came by a transfer.
	Addressed bool
}

// Receive takes a message, and keeps no reference to it.
func (s *Store) Receive(now time.Duration, from Source, message []byte) {
	s.followAddress(now)
	r := codec.NewReader(from.Addr, message)
	switch typ := r.Uint(1); typ {
	case typeDeltas:
		s.receiveDeltas(now, from, readAll(r, readDelta))
	case typeOffer, typeSolicit:
		for _, p := range readAll(r, readPosition) {
			s.offered(now, from, p)
		}
		if typ == typeSolicit && r.OK() {
			s.solicited(now)
		}
	case typeRequest:
		if positions := readAll(r, readPosition); r.OK() && from.Addressed {
			s.serve(now, from.Peer, positions)
		}
	case typeSlices:
		theirs := readAll(r, func(r *codec.Reader) uint32 { return uint32(r.Uint(4)) })
		if r.Require(len(theirs) > 0 && len(theirs) <= maxSlices); r.OK() && from.Addressed {
			s.answerSlices(now, from.Peer, theirs)
		}
	case typeGreeting:
		if digest := uint32(r.Uint(4)); r.OK() && from.Addressed && !from.Far {
			s.greeted(now, from.Addr, digest)
		}
	case typeReceipt:
		if p, z := readReceipt(r); r.OK() {
			s.takeReceipt(now, p, z)
		}
	default:
		if r.OK() {
			s.cfg.Drops[drop.UnknownKind]++
		}
	}
	if !r.OK() {
		s.cfg.Drops[drop.Malformed]++
	}
}

// readAll reads items up to the end of the message: all of them, or none.
func readAll[T any](r *codec.Reader, read func(*codec.Reader) T) (items []T) {
	for r.More() {
		items = append(items, read(r))
	}
	if r.Require(len(items) <= maxPositions); !r.OK() {
		return nil
	}
	return items
}

func encodePositions(typ byte, positions ...position) []byte {
	b := []byte{typ}
	for _, p := range positions[:min(len(positions), maxPositions)] {
		b = p.append(b)
	}
	return b
}

func (s *Store) send(now time.Duration, to transfer.Peer, message []byte) {
	if s.cfg.Transfers.Backlog(to, Service) > maxBacklog {
		s.cfg.Drops[drop.QueueLimit]++
		return
	}
	s.cfg.Transfers.Send(now, to, Class, Service, message)
}

func (s *Store) nativeNeighbor(addr netip.Addr) bool {
	symmetric, native := s.host.Neighbor(addr)
	return symmetric && native
}

// helper picks whom to ask about a message. Of a flood, the neighbour that
// passed it on knows best; past a stock relay only the sender does.
func (s *Store) helper(from Source) (transfer.Peer, bool) {
	switch {
	case !from.Far:
		return from.Peer, true
	case s.nativeNeighbor(from.Via):
		return transfer.Peer{Addr: from.Via}, true
	}
	return from.Peer, s.host.Mixed()
}
