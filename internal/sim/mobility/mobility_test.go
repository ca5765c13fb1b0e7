package mobility

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestModelsKeepToAreaAndSpeed(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		area, speed := Point{300, 100}, Speed{1, 20}
		start := Anywhere(area, rng)
		for _, track := range []Track{Waypoint(start, area, speed, 2*time.Second, rng), Billiard(start, area, speed, rng)} {
			last, travelled := start, 0.0
			for now := time.Duration(0); now < 200*time.Second; now += time.Second {
				p := track.At(now)
				if p.X < 0 || p.Y < 0 || p.X > area.X || p.Y > area.Y || p.Distance(last) > speed.Max+1e-9 {
					t.Fatalf("%T went from %v to %v at %v", track, last, p, now)
				}
				last, travelled = p, travelled+p.Distance(last)
			}
			if travelled < 100 {
				t.Fatalf("%T travelled only %.0f m", track, travelled)
			}
		}
	})
}

func TestBilliardBounces(t *testing.T) {
	b := billiard{start: Point{90, 10}, area: Point{100, 100}, velocity: Point{10, -10}}
	if got := b.At(3 * time.Second); got != (Point{80, 20}) {
		t.Errorf("got %v", got)
	}
}

func TestTrace(t *testing.T) {
	traces, err := ParseTrace("t", []byte(`# comment
$node_(0) set X_ 0.0
$node_(0) set Y_ 0.0
$node_(0) set Z_ 0.0
$god_ set-dist 0 1 1
$ns_ at 15.0 "$node_(0) setdest 50.0 1.0E2 2.0"
$ns_ at 10.0 "$node_(0) setdest 100.0 0.0 10.0"
# $ns_ at 70.0 "$node_(0) setdest 50.0 100.0 0.0"
`), 10)
	if err != nil {
		t.Fatal(err)
	}
	for seconds, want := range map[time.Duration]Point{5: {0, 0}, 12: {20, 0}, 20: {50, 10}, 500: {50, 100}} {
		if got := traces[0].At(seconds * time.Second); math.Abs(got.Distance(want)) > 1e-9 {
			t.Errorf("at %d s: got %v, want %v", seconds, got, want)
		}
	}
}

func TestTraceMistakes(t *testing.T) {
	for text, want := range map[string]string{
		"":                                     "t: no nodes",
		"\nhello":                              "t, line 2: expected",
		"$node_(0) set X_ 1,5":                 `t, line 1: "1,5" is no number`,
		"$node_(0) set X_ NaN":                 "is no number",
		"$node_(0) set W_ 1":                   "no coordinate",
		"$node_(x) set X_ 1":                   "is no node",
		"$node_(10) set X_ 1":                  "limit of 10 nodes",
		"$node_(0) set X_ 1":                   "node 0 has no starting place",
		`$ns_ at 1 "$node_(0) setdest 1 1 -1"`: "must not be negative",
	} {
		if _, err := ParseTrace("t", []byte(text), 10); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}
