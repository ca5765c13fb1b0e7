package unicast

import (
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/buckets/internal/drop"
)

const (
	// keepInbound outlasts a sender's patience.
	keepInbound    = 2 * mixedPatience
	sweepEvery     = 30 * time.Second
	streamsPerFlow = 4
	earlyCost      = 128
)

type inbound struct {
	stream, ticket uint32
	next           uint64
	early          map[uint64]packet
	earlySize      int
	used           time.Duration
}

func (e *Endpoint) open(now time.Duration, p packet) {
	f := flow{p.src, p.service}
	streams := e.inbound[f]
	i := slices.IndexFunc(streams, func(s *inbound) bool { return s.stream == p.stream })
	if i < 0 {
		if streams == nil && len(e.inbound) >= e.cfg.Senders {
			e.cfg.Drops[drop.OriginLimit]++
			return
		}
		if e.inbound == nil {
			e.inbound = map[flow][]*inbound{}
		}
		// A straggling open must not end the stream in use, which is the first.
		if len(streams) == streamsPerFlow {
			streams = e.forget(streams, 1, 2)
		}
		i = len(streams)
		streams = append(streams, &inbound{stream: p.stream, ticket: e.cfg.Rand.Uint32() | 1})
		e.inbound[f] = streams
	}
	e.receipt(now, streams[i], p)
}

func (e *Endpoint) data(now time.Duration, p packet) {
	f := flow{p.src, p.service}
	i := slices.IndexFunc(e.inbound[f], func(s *inbound) bool { return s.stream == p.stream && s.ticket == p.ticket })
	if i < 0 {
		e.route(now, p.answer(typeReset))
		return
	}
	// The sender has left its older streams, whose stragglers would break the order.
	e.inbound[f] = e.forget(e.inbound[f], 0, i)
	s := e.inbound[f][0]
	if p.number > s.next {
		e.keepEarly(s, p)
		return
	}
	for q, ok := p, p.number == s.next; ok; q, ok = e.takeEarly(s) {
		s.next++
		e.cfg.Host.Arrived(Payload{Peer: q.src, Service: q.service, Code: q.code, Class: q.class, Data: q.payload}, int(q.hops))
	}
	e.receipt(now, s, p)
}

func (e *Endpoint) receipt(now time.Duration, s *inbound, p packet) {
	s.used = now
	answer := p.answer(typeReceipt)
	answer.ticket, answer.number = s.ticket, s.next
	e.route(now, answer)
}

func (e *Endpoint) keepEarly(s *inbound, p packet) {
	size := len(p.payload) + earlyCost
	_, held := s.early[p.number]
	switch {
	case held:
		e.cfg.Drops[drop.Duplicate]++
	case p.number-s.next >= windowPayloads || s.earlySize > windowBytes || e.early+size > e.cfg.Early:
		e.cfg.Drops[drop.ReassemblyLimit]++
	default:
		if s.early == nil {
			s.early = map[uint64]packet{}
		}
		s.early[p.number] = p
		s.earlySize += size
		e.early += size
	}
}

func (e *Endpoint) takeEarly(s *inbound) (packet, bool) {
	p, ok := s.early[s.next]
	if ok {
		delete(s.early, s.next)
		s.earlySize -= len(p.payload) + earlyCost
		e.early -= len(p.payload) + earlyCost
	}
	return p, ok
}

func (e *Endpoint) forget(streams []*inbound, from, to int) []*inbound {
	for _, s := range streams[from:to] {
		e.early -= s.earlySize
	}
	return slices.Delete(streams, from, to)
}

func (e *Endpoint) sweep(now time.Duration) {
	if now < e.sweepAt {
		return
	}
	e.sweepAt = now + sweepEvery
	for f, streams := range e.inbound {
		if !slices.ContainsFunc(streams, func(s *inbound) bool { return now-s.used < keepInbound }) {
			e.forget(streams, 0, len(streams))
			delete(e.inbound, f)
		}
	}
}
