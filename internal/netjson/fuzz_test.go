package netjson

import (
	"net/netip"
	"strings"
	"testing"
)

func FuzzParse(f *testing.F) {
	f.Add([]byte(`{"type":"NetworkGraph","metric":"ETX","nodes":[{"id":"10.77.0.1","local_addresses":["x"]},{"id":"b"},{"id":"fd00::1"}],
		"links":[{"source":"x","target":"b","cost":4},{"source":"b","target":"10.77.0.1","properties":{"lq":0.9,"nlq":1}}]}`))
	f.Add([]byte(`{"type":"NetworkCollection","collection":[{},{"type":"NetworkGraph","nodes":[{"id":"a"},{"id":"a"}]}]}`))
	f.Add([]byte(`{"type":"NetworkGraph","nodes":[{"id":"::ffff:10.0.0.1"},{"id":"10.0.0.1"}],"links":[{"source":7}]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		g, err := Parse("mesh.json", data)
		if err != nil {
			if !strings.HasPrefix(err.Error(), "mesh.json:") {
				t.Errorf("no place in: %v", err)
			}
			return
		}
		taken := map[netip.Addr]bool{}
		for _, n := range g.Nodes {
			if !n.Addr.IsGlobalUnicast() || taken[n.Addr] || n.Addr.Is6() != g.Nodes[0].Addr.Is6() {
				t.Errorf("%q got the address %v among %v", n.ID, n.Addr, g.Nodes)
			}
			taken[n.Addr] = true
		}
		joined := map[[2]int]bool{}
		for _, l := range g.Links {
			low, high := min(l.A, l.B), max(l.A, l.B)
			hasQuality := min(l.LQ, l.NLQ) >= 0 && max(l.LQ, l.NLQ) <= 1
			if low < 0 || low == high || high >= len(g.Nodes) || joined[[2]int{low, high}] || !hasQuality {
				t.Errorf("accepted the link %+v among %v", l, g.Links)
			}
			joined[[2]int{low, high}] = true
		}
	})
}
