// Package border works out what may pass between neighbouring groups.
//
// Each leader makes a [Statement] to each neighbour, from its policy and from the
// statements that it hears. A destination is offered, then sources that may leave
// for it are requested, and then those that may enter are granted. So neither side
// names an address that its own policy keeps in, and a withdrawal by either ends
// the traffic.
package border

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/olsrd-go/olsrd-go/plugins/group/policy"
)

// maxPath bounds the groups that traffic enters.
const maxPath = 8

// Statement is all that one group says to a neighbouring one.
type Statement struct {
	// Gateway and Peer are the near and the far end of the link between them.
	Gateway netip.Addr `json:"gateway"`
	Peer    netip.Addr `json:"peer"`

	Offers   []Offer `json:"offers,omitempty"`
	Requests []Flow  `json:"requests,omitempty"`
	Grants   []Flow  `json:"grants,omitempty"`
}

// Offer names destinations that the neighbour may ask for.
type Offer struct {
	// Path lists the groups on the way, up to the one that has the destinations.
	Path         []string       `json:"path"`
	Destinations []netip.Prefix `json:"destinations"`
}

// way leads to a destination. It is zero for one in the group itself.
type way struct {
	neighbor string
	path     []string
}

type planner struct {
	group  string
	own    []netip.Prefix
	allows func(policy.Request) bool

	ways             map[netip.Prefix]way
	requests, grants map[string]pairs
}

// Plan returns a statement, without its link, for each group in heard. Own holds
// the group's hosts and networks, sorted.
func Plan(group string, own []netip.Prefix, heard map[string]Statement, allows func(policy.Request) bool) map[string]Statement {
	p := planner{group, own, allows, map[netip.Prefix]way{}, map[string]pairs{}, map[string]pairs{}}
	neighbors := slices.Sorted(maps.Keys(heard))
	for _, prefix := range own {
		p.ways[prefix] = way{}
	}
	granted := map[string]pairs{}
	for _, neighbor := range neighbors {
		p.requests[neighbor], p.grants[neighbor], granted[neighbor] = pairs{}, pairs{}, expand(heard[neighbor].Grants)
		p.learn(neighbor, heard[neighbor].Offers)
	}
	destinations := slices.SortedFunc(maps.Keys(p.ways), netip.Prefix.Compare)
	p.requestExits(destinations)
	for _, neighbor := range neighbors {
		p.answer(neighbor, heard[neighbor].Requests, granted)
	}
	plan := map[string]Statement{}
	for _, neighbor := range neighbors {
		plan[neighbor] = Statement{
			Offers: p.offers(neighbor, destinations), Requests: p.requests[neighbor].flows(), Grants: p.grants[neighbor].flows(),
		}
	}
	return plan
}

// isForeign keeps a neighbour from drawing the group's own traffic, or all traffic.
func (p *planner) isForeign(prefix netip.Prefix) bool {
	return prefix.Bits() > 0 && prefix == prefix.Masked() && prefix.Addr().IsGlobalUnicast() &&
		!slices.ContainsFunc(p.own, func(own netip.Prefix) bool {
			return own.Addr().Is4() != prefix.Addr().Is4() || own.Bits() <= prefix.Bits() && own.Overlaps(prefix)
		})
}

// learn keeps the way through the fewest groups.
func (p *planner) learn(neighbor string, offers []Offer) {
	for _, o := range offers {
		if len(o.Path) == 0 || len(o.Path) > maxPath || slices.Contains(o.Path, p.group) {
			continue
		}
		for _, destination := range o.Destinations {
			old, known := p.ways[destination]
			if (known && len(o.Path) < len(old.path) || !known && len(p.ways) < MaxPairs) && p.isForeign(destination) {
				p.ways[destination] = way{neighbor, o.Path}
			}
		}
	}
}

func (p *planner) requestExits(destinations []netip.Prefix) {
	asked := 0
	for _, destination := range destinations {
		to := p.ways[destination].neighbor
		for _, source := range p.own {
			if to == "" || asked == MaxPairs {
				break
			}
			asked++
			if p.allows(policy.Request{Hook: policy.Route, Direction: policy.Exit, Source: source, Destination: destination, From: p.group, To: to}) {
				p.requests[to][pair{source, destination}] = true
			}
		}
	}
}

// answer grants entries. A transit is requested of the next group, and granted
// once that has granted it.
func (p *planner) answer(from string, requests []Flow, granted map[string]pairs) {
	for _, wanted := range expand(requests).sorted() {
		r, offered := p.offer(from, wanted.destination)
		r.Hook, r.Source = policy.Route, wanted.source
		if !offered || !p.isForeign(wanted.source) || !p.allows(r) {
			continue
		}
		if r.Direction == policy.Transit {
			p.requests[r.To][wanted] = true
		}
		if r.Direction == policy.Entry || granted[r.To][wanted] {
			p.grants[from][wanted] = true
		}
	}
}

// offer asks whether a neighbour may learn of a destination.
func (p *planner) offer(neighbor string, destination netip.Prefix) (policy.Request, bool) {
	w, known := p.ways[destination]
	r := policy.Request{Hook: policy.Offer, Direction: policy.Entry, Destination: destination, From: neighbor, To: p.group}
	if w.neighbor != "" {
		r.Direction, r.To = policy.Transit, w.neighbor
	}
	return r, known && w.neighbor != neighbor && !slices.Contains(w.path, neighbor) && p.allows(r)
}

func (p *planner) offers(neighbor string, destinations []netip.Prefix) (offers []Offer) {
	for _, destination := range destinations {
		if _, offered := p.offer(neighbor, destination); !offered {
			continue
		}
		path := append([]string{p.group}, p.ways[destination].path...)
		i := slices.IndexFunc(offers, func(o Offer) bool { return slices.Equal(o.Path, path) })
		if i < 0 {
			i, offers = len(offers), append(offers, Offer{Path: path})
		}
		offers[i].Destinations = append(offers[i].Destinations, destination)
	}
	return offers
}
