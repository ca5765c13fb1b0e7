package unicast

import (
	"errors"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/buckets/internal/pace"
)

// Why a payload was given up.
var (
	ErrNoAnswer = errors.New("the node did not answer, so the payload may not have arrived; check that it is up and runs olsrd-go")
	ErrReset    = errors.New("one of the two nodes restarted or changed its address, so the payload may not have arrived")
)

const (
	// A sender gives up after so long without progress.
	patience      = 30 * time.Second
	mixedPatience = 2 * time.Minute
	// linger is how long an idle stream stays open. It is short so that a
	// restart of the peer seldom finds one.
	linger = time.Second
	// The hops repair plain loss, so the ends retry late: after a round trip
	// and the time that the window takes at slowRate, in bytes a second.
	leastRetry = 500 * time.Millisecond
	mostRetry  = 4 * time.Second
	slowRate   = 16 << 10
	queuedCost = 128
)

type outbound struct {
	flow
	stream, ticket uint32 // the ticket is 0 until the peer has answered
	queue          []queued
	first          uint64 // the number of queue[0]
	sent           int    // how many of the queue

	rtt                   pace.RTT
	opened, progress, due time.Duration
	retries               int
}

type queued struct {
	Payload
	id uint64
}

// Send queues a payload, and keeps its data. Host.Finished tells the outcome.
func (e *Endpoint) Send(now time.Duration, id uint64, p Payload) {
	f := flow{p.Peer, p.Service}
	s := e.find(f)
	if s == nil {
		s = &outbound{flow: f}
		e.outbound = append(e.outbound, s)
	}
	s.queue = append(s.queue, queued{p, id})
	switch {
	case s.stream == 0:
		e.reopen(now, s)
	case len(s.queue) == 1:
		e.proceed(now, s)
	case s.ticket != 0:
		before := s.inFlight()
		e.fillWindow(now, s)
		s.due += transit(s.inFlight() - before)
	}
}

// Backlog is the size of a service's payloads that have no outcome yet.
func (e *Endpoint) Backlog(service uint16) (size int) {
	for _, s := range e.outbound {
		if s.service == service {
			size += length(s.queue) + queuedCost*len(s.queue)
		}
	}
	return size
}

func length(queue []queued) (size int) {
	for _, q := range queue {
		size += len(q.Data)
	}
	return size
}

func transit(bytes int) time.Duration { return time.Duration(bytes) * time.Second / slowRate }

func (s *outbound) inFlight() int { return length(s.queue[:s.sent]) }

func (e *Endpoint) find(f flow) *outbound {
	if i := slices.IndexFunc(e.outbound, func(s *outbound) bool { return s.flow == f }); i >= 0 {
		return e.outbound[i]
	}
	return nil
}

func (e *Endpoint) reopen(now time.Duration, s *outbound) {
	*s = outbound{flow: s.flow, queue: s.queue, stream: e.cfg.Rand.Uint32() | 1, opened: now, progress: now}
	e.resend(now, s)
}

// proceed carries on after progress.
func (e *Endpoint) proceed(now time.Duration, s *outbound) {
	s.progress, s.retries = now, 0
	e.fillWindow(now, s)
	e.arm(now, s)
}

func (e *Endpoint) fillWindow(now time.Duration, s *outbound) {
	for s.sent < min(len(s.queue), windowPayloads) && length(s.queue[:s.sent+1]) <= windowBytes {
		e.transmit(now, s, typeData, s.sent)
		s.sent++
	}
}

func (e *Endpoint) transmit(now time.Duration, s *outbound, typ packetType, i int) {
	q := s.queue[i]
	p := packet{typ: typ, class: q.Class, src: e.cfg.Host.Address(), dst: s.peer, stream: s.stream, ticket: s.ticket, service: s.service}
	if typ == typeData {
		p.number, p.code, p.payload = s.first+uint64(i), q.Code, q.Data
	}
	e.route(now, p)
}

func (e *Endpoint) resend(now time.Duration, s *outbound) {
	// Copies would only queue up behind what the first hop is still working on.
	next, _ := e.cfg.Host.Toward(s.peer)
	if s.retries == 0 || e.cfg.Transfers.Backlog(next, s.service) == 0 {
		if s.ticket == 0 {
			e.transmit(now, s, typeOpen, 0)
		}
		for i := range s.sent {
			e.transmit(now, s, typeData, i)
		}
	}
	e.arm(now, s)
}

func (e *Endpoint) arm(now time.Duration, s *outbound) {
	if len(s.queue) == 0 {
		s.due = now + linger
		return
	}
	base := s.rtt.Timeout(leastRetry, leastRetry)
	wait := min(base<<min(s.retries, 4), max(base, mostRetry)) + transit(s.inFlight())
	if e.cfg.Host.Mixed() {
		wait *= mixedPatience / patience
	}
	s.due = min(now+wait, s.progress+e.patience())
}

func (e *Endpoint) patience() time.Duration {
	if e.cfg.Host.Mixed() {
		return mixedPatience
	}
	return patience
}

func (e *Endpoint) answered(now time.Duration, p packet) {
	s := e.find(flow{p.src, p.service})
	switch {
	case s == nil || s.stream != p.stream || p.ticket == 0:
	case s.ticket == 0 && p.typ == typeReceipt:
		if s.ticket = p.ticket; s.retries == 0 {
			s.rtt.Sample(now - s.opened)
		}
		e.proceed(now, s)
	case s.ticket != p.ticket:
	case p.typ == typeReset:
		if e.finish(s, s.sent, ErrReset); len(s.queue) == 0 {
			e.close(s)
		} else {
			e.reopen(now, s)
		}
	case p.number > s.first && p.number-s.first <= uint64(s.sent):
		e.finish(s, int(p.number-s.first), nil)
		e.proceed(now, s)
	}
}

// finish reports the outcome of the first n payloads.
func (e *Endpoint) finish(s *outbound, n int, err error) {
	for _, q := range s.queue[:n] {
		e.cfg.Host.Finished(q.id, err)
	}
	s.queue = slices.Delete(s.queue, 0, n)
	s.first += uint64(n)
	s.sent = max(0, s.sent-n)
}

func (e *Endpoint) close(s *outbound) {
	e.outbound = slices.DeleteFunc(e.outbound, func(t *outbound) bool { return t == s })
}

func (e *Endpoint) retry(now time.Duration) {
	for _, s := range slices.Clone(e.outbound) {
		switch {
		case s.due > now:
		case len(s.queue) == 0 || now-s.progress >= e.patience():
			e.finish(s, len(s.queue), ErrNoAnswer)
			e.close(s)
		default:
			s.retries++
			e.resend(now, s)
		}
	}
}
