package layout

// theta is how coarsely far nodes are lumped together.
const theta = 0.9

// cluster is a tree of places, whose branches push as one from afar (Barnes and
// Hut, 1986). gonum has this too, but brings over 1 MB of linear algebra into the
// executable with it.
type cluster struct {
	center complex128
	count  float64
	// size is the square of the diagonal of the box around the places.
	size   float64
	halves *[2]cluster
}

// newCluster reorders the places.
func newCluster(places []complex128) cluster {
	low, high, sum := places[0], places[0], 0i
	for _, p := range places {
		low = complex(min(real(low), real(p)), min(imag(low), imag(p)))
		high = complex(max(real(high), real(p)), max(imag(high), imag(p)))
		sum += p
	}
	c := cluster{center: scale(sum, 1/float64(len(places))), count: float64(len(places)), size: square(high - low)}
	wide, split := real(high-low) > imag(high-low), 0
	for i, p := range places {
		if wide && real(p-c.center) < 0 || !wide && imag(p-c.center) < 0 {
			places[i], places[split] = places[split], p
			split++
		}
	}
	if split > 0 && split < len(places) {
		c.halves = &[2]cluster{newCluster(places[:split]), newCluster(places[split:])}
	}
	return c
}

// push is the force on a place, which falls with the distance.
func (c *cluster) push(on complex128) complex128 {
	away := on - c.center
	if c.halves != nil && c.size > theta*theta*square(away) {
		return c.halves[0].push(on) + c.halves[1].push(on)
	}
	return scale(away, c.count/max(square(away), 16))
}

func scale(v complex128, by float64) complex128 { return complex(real(v)*by, imag(v)*by) }

func square(v complex128) float64 { return real(v)*real(v) + imag(v)*imag(v) }
