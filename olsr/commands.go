package olsr

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/hello"
	"github.com/olsrd-go/olsrd-go/olsr/tc"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// MaxPrefixes is how many networks a node can announce. With its links they fit
// what others hold of one originator.
const MaxPrefixes = tc.MaxEntriesPerOriginator - hello.MaxLinks - 24

// Foreign messages are limited to a burst, and then one per foreignGap.
const (
	foreignBurst = 128
	foreignGap   = 50 * time.Millisecond
)

// Why a well-formed message cannot be sent at present.
var (
	ErrNoInterface = errors.New("no interface is up")
	ErrTooFast     = errors.New("over the limit of 20 foreign messages a second; try again later")
)

// ForceLink overrides link sensing for a neighbour's main or interface address.
func (e *Engine) ForceLink(now time.Duration, addr netip.Addr, o hello.Override) {
	e.now = now
	e.links.Force(now, addr, o)
	e.finish()
}

// Admit replaces the set of neighbours with which an isolated node forms links.
func (e *Engine) Admit(now time.Duration, neighbors []netip.Addr) {
	e.now = now
	e.links.Admit(now, neighbors)
	e.finish()
}

// AssignCosts sets the cost to advertise for each link. Zero stands for its ETX.
func (e *Engine) AssignCosts(now time.Duration, costOf func(*hello.Link) hello.Cost) {
	e.now = now
	for _, l := range e.links.Links() {
		e.links.Assign(l, costOf(l))
	}
	e.finish()
}

// SuspectLink passes on a lower layer's word that a neighbour does not answer.
func (e *Engine) SuspectLink(now time.Duration, iface string, remote netip.Addr) {
	if p := e.port(iface); p != nil && p.Link(remote) != nil {
		e.links.Suspect(now, p.Link(remote))
	}
}

// SetWillingness changes the willingness, which must be at most [WillAlways].
func (e *Engine) SetWillingness(now time.Duration, willingness uint8) {
	e.now = now
	e.willingness = willingness
	e.triggerHello()
	e.triggerTC()
}

// Announce starts to announce a network.
func (e *Engine) Announce(now time.Duration, prefix netip.Prefix) error {
	e.now = now
	if family := wire.FamilyOf(prefix.Addr()); family != e.cfg.Family {
		return fmt.Errorf("%s is IPv%d, and this node runs IPv%d", prefix, family, e.cfg.Family)
	}
	if err := CheckPrefix(prefix); err != nil {
		return err
	}
	if len(e.prefixes.claims) >= MaxPrefixes {
		return fmt.Errorf("a node can announce at most %d prefixes", MaxPrefixes)
	}
	if e.prefixes.add(prefix) {
		e.triggerAnnouncement(&e.prefixes)
	}
	return nil
}

// Withdraw takes back a network, and reports whether it was announced.
func (e *Engine) Withdraw(now time.Duration, prefix netip.Prefix) bool {
	e.now = now
	if !slices.Contains(e.prefixes.claims, prefix) {
		return false
	}
	e.prefixes.withdraw(prefix)
	e.triggerAnnouncement(&e.prefixes)
	return true
}

// IsForeign says whether the engine leaves messages of type t to others.
func IsForeign(t wire.Type) bool {
	return t > wire.TypeHNA && t != wire.TypeBuckets && t != wire.TypeTrailer && t != wire.TypeLQHello && t != wire.TypeLQTC
}

// SendMessage floods a message of a foreign type.
func (e *Engine) SendMessage(now time.Duration, t wire.Type, validity time.Duration, ttl uint8, body []byte) error {
	e.now = now
	switch room := maxOwnMessage - e.cfg.Family.HeaderSize(); {
	case !IsForeign(t):
		return fmt.Errorf("message type %d belongs to the daemon; choose one from 5 to 255 but 190, 191, 201 and 202", t)
	case len(body) > room:
		return fmt.Errorf("a message body of %d bytes is over the limit of %d", len(body), room)
	case len(e.interfaces) == 0:
		return ErrNoInterface
	case e.foreignRested > now+foreignBurst*foreignGap:
		return ErrTooFast
	}
	e.foreignRested = max(e.foreignRested, now) + foreignGap
	e.broadcast(laneData, wire.Message{Header: e.header(t, wire.IntervalOf(validity), ttl), Body: body})
	return nil
}

// KeepTCPace stops or allows the slowing down of this node's periodic TCs.
func (e *Engine) KeepTCPace(now time.Duration, keep bool) {
	v := &e.advertiser
	if v.keepPace = keep; keep {
		v.timer.periodic = min(v.timer.periodic, now+e.cfg.TC.Interval)
	}
}

// SetRecordDigest sets what each HELLO says of the node's records; zero is nothing.
func (e *Engine) SetRecordDigest(digest uint32) { e.neighborhood.recordDigest = digest }

// SetRouter names the routing algorithm, so that neighbours can report a mismatch.
func (e *Engine) SetRouter(algorithm string) {
	if e.neighborhood.router = nil; algorithm != DefaultRouter {
		e.neighborhood.router = []byte(algorithm)
	}
}
