package dns

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
)

// Source is how an entry became known.
type Source string

// The sources.
const (
	SourceLocal       Source = "local"
	SourceRecord      Source = "record"
	SourceNameservice Source = "nameservice"
	SourceMagnetic    Source = "magnetic"
)

// life follows a node from one main address to the next. The records of its old
// address linger for a while, and must not compete with those of the new.
type life struct {
	// Node is random, and chosen at the first start.
	Node uint32 `json:"node,omitempty"`
	// Moves counts its changes of address.
	Moves uint32 `json:"moves,omitempty"`
}

// claim is one node's entry. Once in the directory, only doubted changes.
type claim struct {
	value
	origin    netip.Addr
	source    Source
	certified certified
	// doubted is set during a snapshot, until that repeats the claim.
	doubted bool
}

func (c *claim) addresses() []netip.Addr {
	if len(c.Addresses) == 0 && c.Service == "" {
		return []netip.Addr{c.origin}
	}
	return c.Addresses
}

// replaces reports whether other is from an earlier life of the same node.
func (c *claim) replaces(other *claim) bool {
	if other.source == SourceNameservice {
		return c.source != SourceNameservice && c.origin == other.origin
	}
	return c.Node == other.Node && c.Moves > other.Moves
}

// compareClaims puts the stronger claim first. It uses no clock and no order of
// arrival, so all nodes agree. Records come first, since a newcomer has them at
// once and olsrd's names only after minutes. A host's name beats that of a MAGNETic type.
func compareClaims(a, b *claim) int {
	rank := func(c *claim) int {
		return slices.Index([]Source{SourceMagnetic, SourceNameservice}, c.source)
	}
	return cmp.Or(rank(a)-rank(b), a.origin.Compare(b.origin), cmp.Compare(a.source, b.source))
}

// directory holds every claim, and keeps the index to the winners.
type directory struct {
	claims map[string][]*claim // by key, each list in the order of compareClaims
	index  *index
	// admits says whether a claim counts at all.
	admits func(*claim) bool
	// contested is called after each change to a key.
	contested func(key string)
}

func (d *directory) put(c *claim) {
	key := c.key()
	claims := d.claims[key]
	if i, found := slices.BinarySearchFunc(claims, c, compareClaims); found {
		claims[i] = c
	} else {
		d.claims[key] = slices.Insert(claims, i, c)
	}
	d.changed(key)
}

func (d *directory) remove(key string, origin netip.Addr, source Source) {
	d.removeIf(key, func(c *claim) bool { return c.origin == origin && c.source == source })
}

func (d *directory) removeIf(key string, match func(*claim) bool) {
	before := len(d.claims[key])
	switch claims := slices.DeleteFunc(d.claims[key], match); len(claims) {
	case before:
		return
	case 0:
		delete(d.claims, key)
	default:
		d.claims[key] = claims
	}
	d.changed(key)
}

func (d *directory) changed(key string) {
	d.index.set(key, d.winner(key))
	d.contested(key)
}

// winner returns nil for a key without claims.
func (d *directory) winner(key string) *claim {
	for _, c := range d.claims[key] {
		if d.admits(c) && !d.outlived(c) {
			return c
		}
	}
	return nil
}

func (d *directory) outlived(c *claim) bool {
	return slices.ContainsFunc(d.claims[c.key()], func(other *claim) bool { return other.replaces(c) && d.admits(other) })
}

// rival returns the strongest claim that competes with c, or nil.
func (d *directory) rival(c *claim) *claim {
	for _, other := range d.claims[c.key()] {
		if other != c && d.admits(other) && !d.outlived(other) && !c.sharesAnycast(other) {
			return other
		}
	}
	return nil
}

func (d *directory) keys() []string { return slices.Sorted(maps.Keys(d.claims)) }

// doubt marks the claims that a snapshot must repeat. They go on being answered meanwhile.
func (d *directory) doubt() {
	for _, claims := range d.claims {
		for _, c := range claims {
			c.doubted = c.source == SourceRecord || c.source == SourceMagnetic
		}
	}
}

func (d *directory) dropDoubted() {
	for _, key := range d.keys() {
		d.removeIf(key, func(c *claim) bool { return c.doubted })
	}
}
