// Package tc keeps what a node learns from flooded messages: the topology (TC),
// interface addresses (MID) and announced networks (HNA) of each originator.
//
// A [Database] does no I/O and is not safe for concurrent use. It also has the
// digests and adverts with which two neighbours bring each other up to date.
package tc

import (
	"errors"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

const never = time.Duration(math.MaxInt64)

// Limits on what the mesh can make a database hold. An entry is an edge, an
// alias or a prefix.
const (
	MaxOriginators          = 8192
	MaxEntriesPerOriginator = 2048
	MaxEntries              = 1 << 18
)

// ErrFull says that a message was refused because a limit is reached.
var ErrFull = errors.New("the topology is full")

// QuietValidity (992 s) is the validity with which a TC says that its author and
// all of the author's neighbours repair the topology by digest, and so need no
// frequent TCs.
const QuietValidity wire.Interval = 0xfd

// Originator is what one node advertises. Its exported fields are read-only.
type Originator struct {
	Addr netip.Addr
	// Edges are sorted by address, and Claims by prefix.
	Edges  []Edge
	Claims []Claim
	ANSN   uint16

	sequence uint16
	validity wire.Interval
	// hasTC is false while only claims, or nothing, have been heard.
	hasTC bool
	// disputed says that the last TC was refused for an ANSN that went backwards.
	disputed                   bool
	reachable, stranded        bool
	loud, listed               bool
	digest                     uint32
	reachedFrom                *Originator
	heard, changed, validUntil time.Duration
	// sweepAt is when edges that a split TC did not repeat are removed.
	sweepAt time.Duration
}

// PrefixChange is a network that an originator began or ceased to announce.
type PrefixChange struct {
	Originator netip.Addr
	Prefix     netip.Prefix
	Announced  bool
}

// Database holds the originators, this node among them.
type Database struct {
	// mutual says that an edge counts only if both its ends list it.
	mutual      bool
	originators map[netip.Addr]*Originator
	// ordered keeps map order out of every result.
	ordered []*Originator
	aliases map[netip.Addr]*Originator
	entries int
	loud    int

	// roots are where the search for reachable nodes starts.
	roots        []netip.Addr
	reachIsStale bool
	digest       uint32

	// deadline may be early, never late.
	deadline time.Duration
	purgeAt  time.Duration

	changed       []*Originator
	prefixChanges []PrefixChange
}

// NewDatabase returns an empty database. With mutual set, an edge counts only
// if both its ends list it.
func NewDatabase(mutual bool) *Database {
	return &Database{
		mutual:      mutual,
		originators: map[netip.Addr]*Originator{},
		aliases:     map[netip.Addr]*Originator{},
		deadline:    never,
	}
}

// Originator returns what is known of a main address, or nil.
func (d *Database) Originator(addr netip.Addr) *Originator { return d.originators[addr] }

// Originators returns all originators, in the order in which they were learnt.
// The slice is valid until the database changes.
func (d *Database) Originators() []*Originator { return d.ordered }

// MainAddress resolves an alias, and returns any other address as it is.
func (d *Database) MainAddress(addr netip.Addr) netip.Addr {
	if o := d.aliases[addr]; o != nil {
		return o.Addr
	}
	return addr
}

// Quiet says whether every TC in the database has [QuietValidity].
func (d *Database) Quiet() bool { return d.loud == 0 }

// Changes returns the originators and prefixes that changed since the last
// call. The slices are valid until the database changes again.
func (d *Database) Changes() ([]*Originator, []PrefixChange) {
	changed, prefixes := d.changed, d.prefixChanges
	for _, o := range changed {
		o.listed = false
	}
	d.changed, d.prefixChanges = changed[:0], prefixes[:0]
	return changed, prefixes
}

// ChangedAt is when the originator's edges or claims last changed.
func (o *Originator) ChangedAt() time.Duration { return o.changed }

// Deadline is when Advance must next be called.
func (d *Database) Deadline() time.Duration { return d.deadline }

// Advance removes what has expired.
func (d *Database) Advance(now time.Duration) {
	if now >= d.purgeAt {
		d.purge(now)
	}
	if now < d.deadline {
		return
	}
	d.deadline = never
	for _, o := range d.ordered {
		d.expireEdges(now, o)
		d.expireClaims(now, o)
	}
}

// Forget removes an originator at once.
func (d *Database) Forget(now time.Duration, addr netip.Addr) {
	if o := d.originators[addr]; o != nil {
		d.erase(now, o)
		d.ordered = slices.DeleteFunc(d.ordered, func(other *Originator) bool { return other == o })
	}
}

func (d *Database) erase(now time.Duration, o *Originator) {
	o.validUntil = 0
	for i := range o.Claims {
		o.Claims[i].until = 0
	}
	d.expireEdges(now, o)
	d.expireClaims(now, o)
	delete(d.originators, o.Addr)
	d.reachIsStale = d.reachIsStale || o.reachable
}

// ensure returns the originator of addr, or nil if there is no room for it.
func (d *Database) ensure(addr netip.Addr) *Originator {
	o := d.originators[addr]
	if o == nil && (len(d.ordered) < MaxOriginators || d.isRoot(addr)) {
		o = &Originator{Addr: addr, sweepAt: never}
		d.originators[addr] = o
		d.ordered = append(d.ordered, o)
	}
	return o
}

func (d *Database) hasRoom(o *Originator, entries int) bool {
	return entries <= 0 || len(o.Edges)+len(o.Claims)+entries <= MaxEntriesPerOriginator &&
		(d.entries+entries <= MaxEntries || d.isRoot(o.Addr))
}

// wakeBy makes sure that Advance is called at t.
func (d *Database) wakeBy(t time.Duration) { d.deadline = min(d.deadline, t) }

// touch follows any change to o. Visible changes are those to edges or claims.
func (d *Database) touch(now time.Duration, o *Originator, visible bool) {
	digest := o.hash()
	if o.reachable {
		d.digest ^= o.digest ^ digest
	}
	o.digest = digest
	if loud := len(o.Edges) > 0 && o.validity != QuietValidity; loud != o.loud {
		if o.loud = loud; loud {
			d.loud++
		} else {
			d.loud--
		}
	}
	if visible {
		o.changed = now
		if !o.listed {
			o.listed = true
			d.changed = append(d.changed, o)
		}
	}
}
