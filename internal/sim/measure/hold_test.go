package measure_test

import (
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/internal/sim/measure"
	"github.com/olsrd-go/olsrd-go/plugins/router"
)

// Routes may loop while the news of a death spreads, but not while they are held.
func TestHeldRoutesToADeadNodeDoNotLoop(t *testing.T) {
	for seed := range uint64(10) {
		w := sim.New(seed)
		nodes := w.AddGraph(netjson.Grid(3, 3), sim.DefaultConfig(router.Plugin()))
		monitor := measure.Watch(w, 0)
		w.Run(20 * time.Second)
		nodes[4].PowerOff()
		w.Run(20 * time.Second)
		if looped := monitor.Result().Figures[measure.LoopTime]; looped > 1 {
			t.Errorf("seed %d: routes looped for %.2f s", seed, looped)
		}
	}
}
