package olsr

import (
	"net/netip"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

const (
	minShareDelay, maxShareDelay = 8 * time.Millisecond, 24 * time.Millisecond
	// shareBurst messages of adverts are sent per shareGap at most.
	shareBurst = 16
	shareGap   = 50 * time.Millisecond
)

// share has an originator's advert sent. One broadcast serves all who asked.
func (e *Engine) share(originator netip.Addr, copies int) {
	r := &e.repair
	if originator == e.main && e.isHolding() {
		return
	}
	if r.copies[originator] == 0 {
		r.toShare = append(r.toShare, originator)
	}
	r.copies[originator] = max(r.copies[originator], copies)
	if r.shareAt == Never {
		r.shareAt = e.now + e.between(minShareDelay, maxShareDelay)
	}
}

func (e *Engine) sendAdverts() {
	r := &e.repair
	room := e.bodyRoom() - wire.BlockHeaderSize
	var block wire.Block
	size, sent := 0, 0
	send := func() {
		e.broadcast(laneRouting, e.blockMessage(&block, 1))
		block.Adverts, size = block.Adverts[:0], 0
		sent++
	}
	// Further copies go to the back, and so into other packets.
	for turn := len(r.toShare); turn > 0 && sent < shareBurst; turn-- {
		o := e.topology.Originator(r.nextToShare())
		if o == nil {
			continue
		}
		for part := range o.Advert(e.now).Split(room) {
			if size+part.Size() > room {
				send()
			}
			block.Adverts, size = append(block.Adverts, part), size+part.Size()
		}
	}
	if size > 0 {
		send()
	}
	if r.shareAt = e.now + shareGap; len(r.toShare) == 0 {
		r.toShare, r.shareAt = nil, Never
	}
}

func (r *repair) nextToShare() netip.Addr {
	addr := r.toShare[0]
	r.toShare = r.toShare[1:]
	if r.copies[addr]--; r.copies[addr] > 0 {
		r.toShare = append(r.toShare, addr)
	} else {
		delete(r.copies, addr)
	}
	return addr
}
