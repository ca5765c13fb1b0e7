package mobility

import (
	"math"
	"strings"
	"testing"
	"time"
)

func FuzzParseTrace(f *testing.F) {
	const placed = "$node_(0) set X_ 1.5 # start\n$node_(0) set Y_ -2\n$node_(0) set Z_ 0\n"
	f.Add(placed+`$ns_ at 9 "$node_(0) setdest 0 0 0"`+"\n"+`$ns_ at 2 "\$node_(0) setdest 30 40 5";`, uint16(4))
	f.Add(placed+"$god_ set-dist 0 1 2\n$node_(2) set X_ 1e3", uint16(0))
	f.Add("$node_(0) set X_ -1e308\n$node_(0) set Y_ 0\n$ns_ at 0 $node_(0) setdest 1e308 0 1", uint16(1))
	f.Fuzz(func(t *testing.T, text string, seconds uint16) {
		const maxNodes = 8
		traces, err := ParseTrace("trace", []byte(text), maxNodes)
		if err != nil && !strings.HasPrefix(err.Error(), "trace") || err == nil && len(traces) == 0 || len(traces) > maxNodes {
			t.Fatalf("got %d traces and %v", len(traces), err)
		}
		for _, trace := range traces {
			at := trace.At(time.Duration(seconds) * time.Second)
			if distance := at.Distance(Point{}); math.IsNaN(distance) || math.IsInf(distance, 0) {
				t.Errorf("after %d s a node is at %v", seconds, at)
			}
		}
	})
}
