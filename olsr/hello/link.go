package hello

import (
	"math"
	"net/netip"
	"time"
)

const never = time.Duration(math.MaxInt64)

// State is a link's status.
type State uint8

// The states of a link.
const (
	Hidden State = iota // not established yet, or forgotten: HELLOs do not list it
	Asymmetric
	Symmetric
	Lost
	Stranger // heard by an isolated node, and listed as lost until admitted
)

// Override replaces link sensing with an operator's word.
type Override uint8

// The overrides.
const (
	Sensed Override = iota
	ForcedDown
	ForcedUp
)

// Link joins a local interface to an interface of a neighbour (RFC 3626,
// section 4.2.1). Its exported fields are read-only.
type Link struct {
	Interface *Interface
	Remote    netip.Addr
	Neighbor  *Neighbor
	State     State
	Override  Override
	// Native says that the neighbour is olsrd-go.
	Native bool
	// LQ is how well the neighbour is heard, and NLQ how well it hears this node.
	LQ, NLQ uint8
	// Cost is the ETX.
	Cost Cost
	// assigned is what a metric wants advertised in its place, or zero.
	assigned Cost
	barred   bool

	heardUntil, symmetricUntil, keepUntil time.Duration
	helloInterval                         time.Duration
	// due is when the link next needs attention.
	due           time.Duration
	outboundShare float64

	estimator  estimator
	silence    silence
	greeting   greeting
	hysteresis hysteresis
}

// Attempts is how often a question must be sent to expect one answer.
func (l *Link) Attempts() int {
	return int(math.Round(1 / max(l.estimator.share()*l.outboundShare, 0.01)))
}

// Copies is how often a packet must be sent to expect one to arrive.
func (l *Link) Copies() int { return int(1 / min(max(l.outboundShare, 0.1), 1)) }

func (l *Link) multiplier() float64 {
	if m, ok := l.Interface.Multipliers[l.Remote]; ok {
		return m
	}
	if m, ok := l.Interface.Multipliers[netip.Addr{}]; ok {
		return m
	}
	return 1
}

// sense derives the state from the timers (RFC 3626, sections 6.2 and 14.2),
// and says until when it holds.
func (l *Link) sense(now time.Duration) (state State, until time.Duration) {
	switch {
	case l.Override == ForcedDown || l.barred && l.heardUntil <= now:
		return Lost, l.keepUntil
	case l.barred:
		return Stranger, l.heardUntil
	case l.Override == ForcedUp:
		return Symmetric, never
	case l.hysteresis.lostUntil > now:
		return Lost, min(l.hysteresis.lostUntil, l.keepUntil)
	case l.hysteresis.pending:
		return Hidden, l.keepUntil
	case l.symmetricUntil > now:
		return Symmetric, l.symmetricUntil
	case l.heardUntil > now:
		return Asymmetric, l.heardUntil
	}
	return Lost, l.keepUntil
}

// giveUp ends a silent link, which is then listed as lost for hold.
func (l *Link) giveUp(now, hold time.Duration) {
	l.heardUntil, l.symmetricUntil, l.keepUntil = 0, 0, min(l.keepUntil, now+hold)
	l.silence, l.greeting.due = silence{due: never}, never
	l.estimator.skipGap()
}
