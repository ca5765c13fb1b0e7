package scenario

import (
	"github.com/olsrd-go/olsrd-go/internal/sim/mobility"
)

// medium keeps the links of a run in step with positions, cuts and mends.
type medium struct {
	run    *run
	cut    map[pair]bool
	tracks []mobility.Track
	places []mobility.Point
	// near says for each pair, at [low*nodes+high], whether it is in radio range.
	near []bool
}

func (m *medium) begin(r *run) {
	m.run, m.cut = r, map[pair]bool{}
	for _, p := range r.plan.network.fixedPairs() {
		m.update(p)
	}
	if r.plan.network.reach == 0 {
		return
	}
	n := len(r.plan.nodes)
	m.places, m.near = make([]mobility.Point, n), make([]bool, n*n)
	for i := range n {
		m.tracks = append(m.tracks, r.plan.track(i, r.stream(streamTracks+uint64(i))))
	}
	m.move()
}

func (m *medium) move() {
	r, network := m.run, &m.run.plan.network
	for i, track := range m.tracks {
		m.places[i] = track.At(r.world.Now())
	}
	var changed []pair
	links := 0
	for a, here := range m.places {
		for b := a + 1; b < len(m.places); b++ {
			was := &m.near[a*len(m.places)+b]
			if near := here.Within(network.reach, m.places[b]); near != *was {
				*was, changed = near, append(changed, pair{a, b})
			}
			if *was {
				links++
			}
		}
	}
	if links > MaxLinks {
		r.fail(network.reachAt.Errorf("makes %d links at %v, past the limit of %d; lower it, or widen the area", links, r.world.Now(), MaxLinks))
		return
	}
	for _, p := range changed {
		if !network.fixed(p) {
			m.update(p)
		}
	}
	if r.plan.movement.model != modelStatic {
		r.world.After(movementStep, m.move)
	}
}

func (m *medium) setCut(p pair, cut bool) {
	m.cut[p] = cut
	m.update(p)
}

func (m *medium) update(p pair) {
	r, network := m.run, &m.run.plan.network
	if a, b := r.node(p[0]), r.node(p[1]); !m.cut[p] && (network.fixed(p) || m.near[p[0]*len(m.places)+p[1]]) {
		r.world.Connect(a, b, network.link(p))
	} else {
		r.world.Disconnect(a, b)
	}
}
