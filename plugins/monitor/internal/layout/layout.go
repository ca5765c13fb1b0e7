// Package layout gives the nodes of a changing graph places in the plane, and
// moves them as rarely as it can. A place is a complex number.
package layout

import "math/rand/v2"

// LinkLength is how long a link is where nothing crowds it.
const LinkLength = 60

// Layout remembers places from one graph to the next. The zero value is ready,
// and the same graphs always get the same places.
type Layout struct {
	places map[string]complex128
	links  map[[2]string]bool
	// news counts the nodes and links that came after all were last placed.
	news int
	rand *rand.Rand
}

// Place returns a place for each node. What vanishes moves nothing, and a few
// newcomers fit in between the others. Once a tenth is new, all are placed anew.
func (l *Layout) Place(nodes []string, links [][2]string) []complex128 {
	g := newGraph(nodes, links)
	var newcomers []int
	for i, name := range nodes {
		var known bool
		if g.bodies[i].place, known = l.places[name]; !known {
			newcomers = append(newcomers, i)
		}
	}
	l.news += len(newcomers)
	for _, link := range links {
		if !l.links[link] {
			l.news++
		}
	}
	if l.places == nil || 10*l.news > len(nodes)+len(links) {
		*l = Layout{places: map[string]complex128{}, links: map[[2]string]bool{}, rand: rand.New(rand.NewPCG(1, 1))}
		g.placeAll(l.rand)
	} else if newcomers != nil {
		g.fitIn(newcomers, l.rand)
	}
	places := make([]complex128, len(nodes))
	for i, name := range nodes {
		places[i], l.places[name] = g.bodies[i].place, g.bodies[i].place
	}
	for _, link := range links {
		l.links[link] = true
	}
	return places
}
