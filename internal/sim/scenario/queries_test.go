package scenario

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/sim/measure"
)

// Only the case without pauses runs, which is the hardest.
func TestBuehrersScenariosDeliver(t *testing.T) {
	for file, duration := range map[string]time.Duration{"buehrer-20.toml": 200 * time.Second, "buehrer-50.toml": 25 * time.Second} {
		if testing.Short() && file != "buehrer-20.toml" {
			continue
		}
		s, err := Load(examples+file, Options{Duration: duration, Seeds: 1})
		if err != nil {
			t.Fatal(err)
		}
		s.plans = s.plans[len(s.plans)-1:]
		r, err := s.Run(t.Context(), Outputs{})
		if err != nil {
			t.Fatal(err)
		}
		if delivery := r.Cases[0].Runs[0].Figures[measure.QueryReachableDelivery]; !(delivery >= 0.95) || r.PluginFailure() != nil {
			t.Errorf("%s delivers %.3f; failure: %v", file, delivery, r.PluginFailure())
		}
	}
}

func TestQueryFigures(t *testing.T) {
	const events = `
[[event]]
at = 0
action = "provide"
node = 3
type = "printer(form=A4)"
[[event]]
at = 10
action = "restart"
node = 3
[[event]]
at = 20
every = 1
until = 60
action = "query"
node = 1
type = "printer"
[[event]]
at = 49.5
action = "power-off"
node = 2
`
	r, err := runText(t, line3+events+"[settings.plugins.magnetic]", Outputs{})
	if err != nil {
		t.Fatal(err)
	}
	f := r.Cases[0].Runs[0].Figures
	if f[measure.QueryDelivery] != 0.75 || f[measure.QueryReachableDelivery] != 1 || f[measure.QueryHops] != 2 || math.Abs(f[measure.QueryDelay]-0.002) > 1e-9 {
		t.Errorf("got %v", f[measure.QueryDelivery:measure.QueryDelay+1])
	}
	if _, err := Parse("s.toml", []byte(line3+events), Options{}); err == nil || !strings.Contains(err.Error(), "[settings.plugins.magnetic]") {
		t.Errorf("without the plugin: %v", err)
	}
}
