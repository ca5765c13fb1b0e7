package olsr

import (
	"net/netip"
	"slices"

	"github.com/olsrd-go/olsrd-go/olsr/tc"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// announcer schedules this node's MID or HNA messages.
type announcer struct {
	messageType wire.Type
	timing      Timing
	timer       timer
	claims      []netip.Prefix
	// withdrawn are taken back with the next message.
	withdrawn []netip.Prefix
}

func newAnnouncer(t wire.Type, timing Timing) announcer {
	return announcer{messageType: t, timing: timing, timer: newTimer(timing.Interval/5, tcBurst)}
}

func (a *announcer) add(p netip.Prefix) (changed bool) {
	if slices.Contains(a.claims, p) {
		return false
	}
	a.claims, a.withdrawn = append(a.claims, p), without(a.withdrawn, p)
	return true
}

func (a *announcer) withdraw(p netip.Prefix) {
	a.claims, a.withdrawn = without(a.claims, p), append(without(a.withdrawn, p), p)
}

func without(prefixes []netip.Prefix, p netip.Prefix) []netip.Prefix {
	return slices.DeleteFunc(prefixes, func(other netip.Prefix) bool { return other == p })
}

func (e *Engine) triggerAnnouncements() {
	e.triggerAnnouncement(&e.aliases)
	e.triggerAnnouncement(&e.prefixes)
}

func (e *Engine) triggerAnnouncement(a *announcer) {
	if len(a.claims)+len(a.withdrawn) > 0 {
		a.timer.trigger(e.now + e.between(minTCDelay, maxTCDelay))
	}
}

// refreshAliases makes the MID list the addresses of the interfaces that are up.
func (e *Engine) refreshAliases() {
	for _, alias := range slices.Clone(e.aliases.claims) {
		if alias.Addr() == e.main || !e.hasInterfaceAddress(alias.Addr()) {
			e.aliases.withdraw(alias)
		}
	}
	for _, p := range e.interfaces {
		if p.Addr != e.main {
			e.aliases.add(hostPrefix(p.Addr))
		}
	}
	e.triggerAnnouncement(&e.aliases)
}

func (e *Engine) announceIfDue(a *announcer) {
	if a.timer.due() > e.now {
		return
	}
	e.sendClaims(a.messageType, a.withdrawn, tc.WithdrawalValidity)
	e.sendClaims(a.messageType, a.claims, e.validity(a.timing))
	a.withdrawn = nil
	next := Never
	if len(a.claims) > 0 {
		interval := a.timing.Interval
		if !e.advertiser.mixed && e.advertiser.interval > e.cfg.TC.Interval {
			interval = max(interval, e.advertiser.interval)
		}
		next = e.now + e.jittered(interval)
	}
	a.timer.fired(e.now, next)
}

// sendClaims floods a MID or HNA message, and applies it to this node's own entry.
func (e *Engine) sendClaims(t wire.Type, claims []netip.Prefix, validity wire.Interval) {
	for part := range slices.Chunk(claims, e.bodyRoom()/(2*e.cfg.Family.AddrSize())) {
		h := e.header(t, validity, fullTTL)
		body := e.scratch.body[:0]
		for i, claim := range part {
			if t == wire.TypeMID {
				body = wire.AppendAddr(body, claim.Addr())
			} else {
				body = wire.AppendHNA(body, part[i:i+1])
			}
			if e.topology.ReceiveClaim(e.now, h, claim) != nil {
				e.drop(DropTopologyLimit, e.main)
			}
		}
		e.scratch.body = body
		if e.links.SymmetricNeighbors() > 0 {
			e.broadcast(laneRouting, wire.Message{Header: h, Body: body})
		}
	}
}
