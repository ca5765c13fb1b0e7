package border

import (
	"maps"
	"net/netip"
	"slices"
)

// MaxPairs bounds the pairs of a source and a destination in a list of flows.
const MaxPairs = 4096

// Flow stands for the connections from any of its sources to any of its destinations.
type Flow struct {
	Sources      []netip.Prefix `json:"sources"`
	Destinations []netip.Prefix `json:"destinations"`
}

type pair struct{ source, destination netip.Prefix }

// pairs is the set that a list of flows stands for.
type pairs map[pair]bool

func expand(flows []Flow) pairs {
	set, seen := pairs{}, 0
	for _, f := range flows {
		for _, destination := range f.Destinations {
			for _, source := range f.Sources {
				if seen++; seen > MaxPairs {
					return set
				}
				set[pair{source, destination}] = true
			}
		}
	}
	return set
}

func (set pairs) sorted() []pair {
	return slices.SortedFunc(maps.Keys(set), func(a, b pair) int {
		if a.destination != b.destination {
			return a.destination.Compare(b.destination)
		}
		return a.source.Compare(b.source)
	})
}

// flows makes one flow of the destinations that have the same sources.
func (set pairs) flows() (flows []Flow) {
	for rest := set.sorted(); len(rest) > 0; {
		destination := rest[0].destination
		var sources []netip.Prefix
		for ; len(rest) > 0 && rest[0].destination == destination; rest = rest[1:] {
			sources = append(sources, rest[0].source)
		}
		if i := slices.IndexFunc(flows, func(f Flow) bool { return slices.Equal(f.Sources, sources) }); i >= 0 {
			flows[i].Destinations = append(flows[i].Destinations, destination)
		} else {
			flows = append(flows, Flow{sources, []netip.Prefix{destination}})
		}
	}
	return flows
}

// Permitted returns what one group requests and the other grants.
func Permitted(requests, grants []Flow) []Flow {
	both, granted := expand(requests), expand(grants)
	maps.DeleteFunc(both, func(p pair, _ bool) bool { return !granted[p] })
	return both.flows()
}
