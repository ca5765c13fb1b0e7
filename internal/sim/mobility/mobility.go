// Package mobility moves nodes about a plane. Lengths are in metres and speeds
// in metres per second.
package mobility

import (
	"math"
	"math/rand/v2"
	"time"
)

// Point is a place, or the far corner of an area that begins at the origin.
type Point struct{ X, Y float64 }

// Distance is the length of the straight line to q.
func (p Point) Distance(q Point) float64 { return math.Hypot(p.X-q.X, p.Y-q.Y) }

// Within reports whether q is at most r away, faster than Distance could.
func (p Point) Within(r float64, q Point) bool {
	dx, dy := p.X-q.X, p.Y-q.Y
	return dx*dx+dy*dy <= r*r
}

// At makes a point the [Track] of a node that stands still.
func (p Point) At(time.Duration) Point { return p }

// Track is where one node is over time.
type Track interface {
	// At must not be asked for an earlier time than before.
	At(t time.Duration) Point
}

// Anywhere returns a uniformly random point of an area.
func Anywhere(area Point, rng *rand.Rand) Point {
	return Point{rng.Float64() * area.X, rng.Float64() * area.Y}
}

// Speed is a range from which speeds are drawn uniformly.
type Speed struct{ Min, Max float64 }

func (s Speed) draw(rng *rand.Rand) float64 { return s.Min + rng.Float64()*(s.Max-s.Min) }

// leg is a straight journey at constant speed, and the rest at its end. Its
// start is in seconds.
type leg struct {
	from, to     Point
	start, speed float64
}

func (l leg) at(seconds float64) Point {
	length, covered := l.from.Distance(l.to), max(seconds-l.start, 0)*l.speed
	if covered >= length {
		return l.to
	}
	share := covered / length
	return Point{l.from.X + share*(l.to.X-l.from.X), l.from.Y + share*(l.to.Y-l.from.Y)}
}

type waypoint struct {
	area  Point
	speed Speed
	pause float64
	rng   *rand.Rand
	leg   leg
	next  float64
}

// Waypoint is the random waypoint model: pause, go
// straight to a random point at a random speed, and repeat.
func Waypoint(start, area Point, speed Speed, pause time.Duration, rng *rand.Rand) Track {
	return &waypoint{area, speed, pause.Seconds(), rng, leg{from: start, to: start}, pause.Seconds()}
}

func (w *waypoint) At(t time.Duration) Point {
	for w.next <= t.Seconds() {
		w.leg = leg{w.leg.to, Anywhere(w.area, w.rng), w.next, w.speed.draw(w.rng)}
		w.next += w.leg.from.Distance(w.leg.to)/w.leg.speed + w.pause
	}
	return w.leg.at(t.Seconds())
}

type billiard struct{ start, area, velocity Point }

// Billiard keeps one random speed and heading, and bounces off the area's edges.
func Billiard(start, area Point, speed Speed, rng *rand.Rand) Track {
	sin, cos := math.Sincos(2 * math.Pi * rng.Float64())
	v := speed.draw(rng)
	return billiard{start, area, Point{v * cos, v * sin}}
}

func (b billiard) At(t time.Duration) Point {
	return Point{
		fold(b.start.X+b.velocity.X*t.Seconds(), b.area.X),
		fold(b.start.Y+b.velocity.Y*t.Seconds(), b.area.Y),
	}
}

// fold maps a position on an endless line to one between two mirrors.
func fold(x, width float64) float64 { return math.Abs(math.Remainder(x, 2*width)) }
