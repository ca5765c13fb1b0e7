package scenario

import (
	"math"
	"testing"

	"github.com/olsrd-go/olsrd-go/internal/sim/measure"
)

func figuresOf(t *testing.T, text string) measure.Figures {
	t.Helper()
	r, err := runText(t, text, Outputs{})
	if err != nil {
		t.Fatal(err)
	}
	return r.Cases[0].Runs[0].Figures
}

const drainedLine = `
duration = 100
warm_up = 10
network = {shape = "line", nodes = 3}
battery = {capacity = 400, control = 0, compare_at = 30}
traffic = [{from = 1, to = 3, every = 0.1}, {from = 3, to = 1, every = 0.1}]
`

func TestSendingDrainsBatteries(t *testing.T) {
	// The relay sends 20 packets a second, and is empty at 30 s. The ends have then
	// sent half as many, and soon have no route.
	f := figuresOf(t, drainedLine)
	for m, want := range map[measure.Metric]float64{
		measure.FirstDeath: 30, measure.Lifetime: (30 + 100 + 100) / 3.0,
		measure.EnergyLeft: 400 / 3.0, measure.EnergySpread: 200 * math.Sqrt(2) / 3,
	} {
		if near := math.Abs(f[m]/want-1) < 0.01; !near {
			t.Errorf("%s is %v, want %v", m.Key(), f[m], want)
		}
	}
}

func TestPoissonTrafficHasItsRateAndAnyEnds(t *testing.T) {
	f := figuresOf(t, "duration = 510\nwarm_up = 10\nnetwork = {shape = 'line', nodes = 3}\n"+
		"battery = {capacity = 10000, control = 0}\ntraffic = [{flows = 6, poisson = true}]\n")
	// 3,000 packets take 4/3 hops on average.
	if sent := 3 * (10000 - f[measure.EnergyLeft]); math.Abs(sent-4000) > 250 {
		t.Errorf("%v transmissions", sent)
	}
}

func TestTheEnergyMetricSharesTheWorkOfRelays(t *testing.T) {
	// Two senders reach node 3 through 1 or 2. Node 1 starts first, and so gets both flows.
	const mesh = `
duration = 500
warm_up = 20
network = {shape = "links", nodes = 5}
link = [{between = [4, 1]}, {between = [5, 1]}, {between = [1, 3]}, {between = [4, 2]}, {between = [5, 2]}, {between = [2, 3]}]
node = [{id = 2, start = 10}]
battery = {capacity = 1000, control = 0}
traffic = [{from = 4, to = 3, every = 0.4}, {from = 5, to = 3, every = 0.4}]
`
	plain := figuresOf(t, mesh)[measure.FirstDeath]
	shared := figuresOf(t, mesh+"settings.plugins.metric = {use = 'energy', energy.reserve = 0}\n")[measure.FirstDeath]
	if longer := shared > 1.5*plain; !longer {
		t.Errorf("the first battery is empty at %v s, and at %v s without the metric", shared, plain)
	}
}
