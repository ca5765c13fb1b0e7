package scenario

import (
	"math"
	"strings"
	"testing"

	"github.com/olsrd-go/olsrd-go/internal/sim/measure"
)

func TestTheScenariosOfGroupsDeliverWhatThePolicyAllows(t *testing.T) {
	for file, want := range map[string]struct {
		// ratios has one for each case. Those of 0 are exact.
		ratios []float64
		within float64
	}{
		"group-meeting.toml":    {[]float64{20.0 / 40}, 1.0 / 40},
		"group-chain.toml":      {[]float64{50.0 / 80}, 4.0 / 80},
		"group-border.toml":     {[]float64{0, 15.0 / 30, 0}, 1.0 / 30},
		"group-transit.toml":    {[]float64{0, 0, 1}, 0},
		"group-succession.toml": {[]float64{1}, 0},
	} {
		r := runFile(t, examples+file, Options{})
		if err := r.PluginFailure(); err != nil || len(r.Cases) != len(want.ratios) {
			t.Fatalf("%s has %d cases: %v", file, len(r.Cases), err)
		}
		for i, c := range r.Cases {
			if got := c.Runs[0].Figures[measure.DeliveryRatio]; !(math.Abs(got-want.ratios[i]) <= want.within) || want.ratios[i] == 0 && got > 0 {
				t.Errorf("%s %v delivers %v, want %v", file, c.Values, got, want.ratios[i])
			}
		}
	}
}

func TestASweepIntoAListOfRulesIsRefused(t *testing.T) {
	_, err := Parse("s.toml", []byte(line3+`[settings.plugins.group]
lead = "red"
secret = "s"
rule = [{ on = "route", then = "allow" }]
[[sweep]]
key = "settings.plugins.group.rule.1.when"
values = ["false"]`), Options{})
	if err == nil || !strings.Contains(err.Error(), "inside a list") {
		t.Errorf("got %v", err)
	}
}
