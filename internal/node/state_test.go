package node_test

import (
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/buckets"
	"github.com/olsrd-go/olsrd-go/internal/node"
	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// A crash at any moment must resume ahead of every number sent, by no more than
// the 8192 that olsrd accepts.
func TestCountersAreSavedRarelyAndAhead(t *testing.T) {
	cfg := node.Config{OLSR: olsr.DefaultConfig(), Buckets: buckets.DefaultConfig()}
	n := node.New(cfg, node.State{}, rand.New(rand.NewPCG(1, 1)), zap.NewNop())
	n.SetInterface(0, olsr.Interface{Name: "mesh0", Addr: netip.MustParseAddr("10.0.0.1"), MTU: 1500})
	var saved node.State
	saves := 0
	for now := time.Duration(0); now < 48*time.Hour; now = max(now, n.Deadline()) {
		n.Advance(now)
		out := n.Drain()
		if out.SaveState {
			saved, saves = n.State(), saves+1
		}
		for _, p := range out.Packets {
			m, _, err := wire.NextMessage(wire.IPv4, p.Data[wire.PacketHeaderSize:])
			if ahead := saved.Counters.Message - m.Sequence; err != nil || ahead == 0 || ahead > 8192 {
				t.Fatalf("at %v the saved counter is %d ahead (%v)", now, ahead, err)
			}
		}
	}
	if saves > 30 {
		t.Errorf("saved %d times in two days", saves)
	}
}
