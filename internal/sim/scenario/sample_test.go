package scenario

import (
	"fmt"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/internal/sample"
	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/internal/sim/measure"
	"github.com/olsrd-go/olsrd-go/internal/sim/mobility"
)

func loadSample(t *testing.T, name string) *Scenario {
	t.Helper()
	s, err := Load(sample.Path(name), Options{})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestStoredSampleOfAScenario(t *testing.T) {
	const ms = time.Millisecond
	s := loadSample(t, "v1/village.toml")
	head := *s
	head.plans = nil
	sample.Opened(t, Scenario{
		title: "Village", seed: 7, seeds: 2, swept: []string{"settings.willingness"}, columns: []measure.Metric{measure.DeliveryRatio, measure.QueryHops},
	}, head, nil)

	p := s.plans[1]
	sample.Opened(t, [2]time.Duration{40 * time.Second, 10 * time.Second}, [2]time.Duration{p.duration, p.warmUp}, nil)
	sample.Opened(t, map[pair]sim.Link{
		{0, 1}: {Delay: 2 * ms}, {1, 2}: {Loss: 0.25, Delay: 2 * ms}, {0, 2}: {Loss: 0.25, ReverseLoss: 0.5, Delay: 3 * ms},
	}, p.network.links, nil)
	var nodes []string
	for i, n := range p.nodes {
		o := n.config.OLSR
		nodes = append(nodes, fmt.Sprintf("%s from %v: willingness %d, HELLO %v, %d plugins", p.network.graph.Nodes[i].ID, n.start, o.Willingness, o.Hello.Interval, len(n.config.Plugins)))
	}
	sample.Opened(t, []string{
		"10.1.0.1 from 0s: willingness 6, HELLO 1s, 2 plugins", "10.1.0.2 from 0s: willingness 6, HELLO 1s, 2 plugins",
		"mill from 1s: willingness 6, HELLO 1s, 2 plugins",
	}, nodes, nil)
	sample.Opened(t, 2, p.nodes[2].config.OLSR.MPRCoverage, nil)

	// Events are read into functions, so only their number and their effects show.
	sample.Opened(t, 17, len(p.events), nil)
	r, err := s.Run(t.Context(), Outputs{})
	if err != nil {
		t.Fatal(err)
	}
	result := r.Cases[1].Runs[0].Result
	for _, m := range []measure.Metric{measure.DeliveryRatio, measure.QueryDelivery, measure.QueryHops} {
		sample.Opened(t, 1, result.Figures[m], nil)
	}
	for _, m := range []measure.Metric{measure.BucketDelivery, measure.RoundTrip, measure.EnergyLeft, measure.LongestOutage} {
		if measured := result.Figures[m] > 0; !measured {
			t.Errorf("%s is %v", m.Key(), result.Figures[m])
		}
	}
}

func TestStoredSampleOfLayouts(t *testing.T) {
	sample.Opened(t, netjson.Grid(3, 2), loadSample(t, "v1/grid.toml").plans[0].network.graph, nil)

	walk := loadSample(t, "v1/walk.toml").plans[0]
	sample.Opened(t, movement{model: modelWaypoint, speed: mobility.Speed{Min: 1, Max: 20}, pause: 5 * time.Second}, walk.movement, nil)
	sample.Opened(t, 250, walk.network.reach, nil)
	sample.Opened(t, mobility.Point{X: 1000, Y: 500}, walk.network.area, nil)
	sample.Opened(t, []*mobility.Point{nil, {X: 10, Y: 20}}, []*mobility.Point{walk.nodes[0].position, walk.nodes[1].position}, nil)

	courier := loadSample(t, "v1/courier.toml").plans[0].movement.traces[0]
	sample.Opened(t, []mobility.Point{{X: 10, Y: 20}, {X: 60, Y: 20}, {X: 110, Y: 20}},
		[]mobility.Point{courier.At(0), courier.At(12 * time.Second), courier.At(time.Minute)}, nil)
}
