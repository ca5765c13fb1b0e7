package daemon

import (
	"math/rand/v2"
	"testing"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/internal/config"
	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/node"
	"github.com/olsrd-go/olsrd-go/internal/transport"
)

// The node knows no time but that since the epoch, so no date can reach it.
func TestTheLoopRunsOnTheMonotonicClock(t *testing.T) {
	d := &daemon{Options: Options{Config: config.Default()}, loop: &loop{inbox: transport.NewInbox(), left: true}}
	d.node = node.New(d.nodeConfig(), node.State{}, rand.New(rand.NewPCG(1, 2)), zap.NewNop())
	d.loop.start()
	labtest.Check(t, d.Close())
	if d.epoch.String() == d.epoch.Round(0).String() {
		t.Errorf("the epoch %v has no monotonic reading", d.epoch)
	}
}
