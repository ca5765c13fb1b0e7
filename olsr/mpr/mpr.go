// Package mpr selects multipoint relays: few neighbours through which a flood
// reaches every node two hops away.
//
// It is the heuristic of RFC 3626, section 8.3.1, with the redundancy of section
// 16. Link costs extend it in two ways, and change nothing when they are equal:
// a neighbour covers a node only if the path through it is nearly the cheapest,
// and a neighbour on a poor link is itself covered if two good links lead to it.
package mpr

import (
	"cmp"
	"net/netip"
	"slices"
)

const (
	willNever  = 0
	willAlways = 7
)

// Link leads to a node at a cost.
type Link struct {
	To   netip.Addr
	Cost uint32
}

// Neighbor is a symmetric neighbour.
type Neighbor struct {
	Link
	Willingness uint8
	// Eligible is false for a neighbour that is not on the interface in question.
	Eligible bool
	// Incumbent wins ties, which keeps the choice steady.
	Incumbent bool
	// Onward are its own links, one per node, except that to the selecting node.
	Onward []Link
}

// target is a node that the relays must cover.
type target struct {
	cheapest uint64
	// wanted relays: the coverage, or as many as there are.
	wanted, covered int
	offers          int
}

type candidate struct {
	*Neighbor
	covers []*target
	chosen bool
}

// Select returns the relays, in the order of neighbors. Each target is covered
// by as many relays as coverage says, where that is possible.
func Select(neighbors []Neighbor, coverage int) []netip.Addr {
	candidates := survey(neighbors, coverage)
	for _, c := range candidates {
		if c.Willingness == willAlways || slices.ContainsFunc(c.covers, (*target).hasNoChoice) {
			c.choose()
		}
	}
	for c := mostUseful(candidates); c != nil; c = mostUseful(candidates) {
		c.choose()
	}
	dropRedundant(candidates)

	var relays []netip.Addr
	for _, c := range candidates {
		if c.chosen {
			relays = append(relays, c.To)
		}
	}
	return relays
}

// survey finds the targets that each willing neighbour covers.
func survey(neighbors []Neighbor, coverage int) []*candidate {
	direct := make(map[netip.Addr]uint64, len(neighbors))
	var candidates []*candidate
	for i := range neighbors {
		n := &neighbors[i]
		direct[n.To] = uint64(n.Cost)
		if n.Eligible && n.Willingness != willNever {
			candidates = append(candidates, &candidate{Neighbor: n})
		}
	}
	targets := map[netip.Addr]*target{}
	for _, c := range candidates {
		for _, l := range c.Onward {
			cost := c.through(l)
			if own, isNeighbor := direct[l.To]; isNeighbor && own <= cost {
				continue
			}
			if t := targets[l.To]; t != nil {
				t.cheapest = min(t.cheapest, cost)
			} else {
				targets[l.To] = &target{cheapest: cost}
			}
		}
	}
	for _, c := range candidates {
		for _, l := range c.Onward {
			if t := targets[l.To]; t != nil && c.through(l) <= t.cheapest+t.cheapest/4 {
				c.covers = append(c.covers, t)
				t.offers++
				t.wanted = min(t.offers, coverage)
			}
		}
	}
	return candidates
}

func (t *target) hasNoChoice() bool { return t.offers == t.wanted }
func (t *target) hasNoSpare() bool  { return t.covered <= t.wanted }

func (c *candidate) through(l Link) uint64 { return uint64(c.Cost) + uint64(l.Cost) }

func (c *candidate) choose() {
	c.chosen = true
	for _, t := range c.covers {
		t.covered++
	}
}

// gain counts the targets that still want c.
func (c *candidate) gain() (n int) {
	for _, t := range c.covers {
		if t.covered < t.wanted {
			n++
		}
	}
	return n
}

// mostUseful returns the next relay, or nil once all targets are covered.
func mostUseful(candidates []*candidate) (best *candidate) {
	bestGain := 0
	for _, c := range candidates {
		gain := c.gain()
		if c.chosen || gain == 0 {
			continue
		}
		if best == nil || cmp.Or(
			cmp.Compare(c.Willingness, best.Willingness),
			cmp.Compare(gain, bestGain),
			cmp.Compare(c.tenure(), best.tenure()),
			cmp.Compare(len(c.covers), len(best.covers)),
		) > 0 {
			best, bestGain = c, gain
		}
	}
	return best
}

func (c *candidate) tenure() int {
	if c.Incumbent {
		return 1
	}
	return 0
}

// dropRedundant removes relays that later choices made needless, the least
// willing first.
func dropRedundant(candidates []*candidate) {
	for willingness := uint8(willNever + 1); willingness < willAlways; willingness++ {
		for _, c := range candidates {
			if !c.chosen || c.Willingness != willingness || slices.ContainsFunc(c.covers, (*target).hasNoSpare) {
				continue
			}
			c.chosen = false
			for _, t := range c.covers {
				t.covered--
			}
		}
	}
}
