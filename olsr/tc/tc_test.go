package tc_test

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/olsrd-go/olsrd-go/olsr/tc"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

const nodes = 7

func node(i int) netip.Addr { return netip.AddrFrom4([4]byte{10, 0, 0, byte(i + 1)}) }

func newDatabase(mutual bool) *tc.Database {
	d := tc.NewDatabase(mutual)
	d.SetRoots([]netip.Addr{node(0)})
	return d
}

func advertise(t *rapid.T, d *tc.Database, i int, ansn uint16, neighbors []int) {
	body := wire.TC{ANSN: ansn, Whole: true}
	for _, j := range neighbors {
		body.Edges = append(body.Edges, wire.Edge{Addr: node(j)})
	}
	if _, err := d.ReceiveTC(0, wire.Header{Originator: node(i), Sequence: ansn, Validity: tc.QuietValidity}, &body); err != nil {
		t.Fatal(err)
	}
}

// reachable is the oracle: a naive closure.
func reachable(edges [nodes][]int, mutual bool) (reached [nodes]bool) {
	reached[0] = true
	for range nodes {
		for i, neighbors := range edges {
			for _, j := range neighbors {
				reached[j] = reached[j] || reached[i] && (!mutual || slices.Contains(edges[j], i))
			}
		}
	}
	return reached
}

// Reach and digest are kept up change by change. They must equal those of a
// database that has only the result, by way of adverts.
func TestReachAndDigestDoNotDependOnHistory(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		mutual := rapid.Bool().Draw(t, "mutual")
		d := newDatabase(mutual)
		var edges [nodes][]int
		for step := range rapid.IntRange(1, 40).Draw(t, "steps") {
			i := rapid.IntRange(0, nodes-1).Draw(t, "originator")
			others := rapid.IntRange(0, nodes-1).Filter(func(j int) bool { return j != i })
			edges[i] = rapid.SliceOfNDistinct(others, 0, 4, rapid.ID).Draw(t, "edges")
			advertise(t, d, i, uint16(65520+step), edges[i])
			for j, want := range reachable(edges, mutual) {
				if d.Reachable(node(j)) != want {
					t.Fatalf("node %d should be reachable: %v", j, want)
				}
			}
		}
		fresh := newDatabase(mutual)
		for _, o := range d.Differing(0, fresh.Summarize(0)) {
			for part := range o.Advert(0).Split(40) {
				if _, err := fresh.ReceiveAdvert(0, &part); err != nil {
					t.Fatal(err)
				}
			}
		}
		if fresh.Digest() != d.Digest() {
			t.Fatal("the digests differ")
		}
	})
}

// RFC 3626, sections 9.5 and 12.5.
func TestEntriesExpireWithTheirValidity(t *testing.T) {
	d := newDatabase(false)
	h := wire.Header{Type: wire.TypeHNA, Originator: node(0), Validity: wire.IntervalOf(15 * time.Second)}
	_, err := d.ReceiveTC(0, h, &wire.TC{Edges: []wire.Edge{{Addr: node(1)}}})
	if err != nil || d.ReceiveClaim(5*time.Second, h, netip.MustParsePrefix("192.0.2.0/24")) != nil {
		t.Fatal("refused")
	}
	o := d.Originator(node(0))
	for _, want := range []struct {
		at            time.Duration
		edges, claims int
	}{{14 * time.Second, 1, 1}, {15 * time.Second, 0, 1}, {20 * time.Second, 0, 0}} {
		if d.Advance(want.at); len(o.Edges) != want.edges || len(o.Claims) != want.claims {
			t.Errorf("at %v: %d edges and %d claims", want.at, len(o.Edges), len(o.Claims))
		}
	}
}
