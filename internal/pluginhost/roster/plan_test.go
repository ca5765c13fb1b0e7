package roster

import (
	"slices"
	"testing"

	"go.uber.org/zap"
	"pgregory.net/rapid"

	"github.com/olsrd-go/olsrd-go/internal/config"
	"github.com/olsrd-go/olsrd-go/internal/pluginhost"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// The oracle keeps, for each role, the installed plugin that has it and whether
// the bundled one is on.
func TestEachRoleHasTheLastStartedPluginOrElseTheBundledOne(t *testing.T) {
	roleOf := map[string]string{"router": "router", "r1": "router", "r2": "router", "metric": "metric", "m1": "metric", "m2": "metric"}
	rapid.Check(t, func(t *rapid.T) {
		r := &Roster{host: pluginhost.New(pluginhost.Config{Log: zap.NewNop()}), configured: config.Default().Plugins}
		x, holder, bundledOn := index{}.clone(), map[string]string{}, map[string]bool{"router": true}
		for range rapid.IntRange(1, 20).Draw(t, "steps") {
			name := rapid.SampledFrom([]string{"router", "r1", "r2", "metric", "m1", "m2"}).Draw(t, "plugin")
			role, on := roleOf[name], rapid.Bool().Draw(t, "on")
			if on && name != role {
				needs := &topoapi.Needs{SetRoutes: role == "router", SetCosts: role == "metric"}
				x.Installed[name] = installed{Manifest: &topoapi.Manifest{Needs: needs}}
			}
			if on {
				x.switchOn(name)
			} else {
				x.Switched[name] = false
			}
			r.tidy(x)

			if name == role {
				bundledOn[role] = on
			}
			if on && name != role {
				holder[role] = name
			} else if on || holder[role] == name {
				delete(holder, role)
			}
			var got, want []string
			for _, role := range []string{"router", "metric"} {
				if holder[role] != "" {
					want = append(want, holder[role])
				} else if bundledOn[role] {
					want = append(want, role)
				}
			}
			for _, spec := range r.plan(x).run {
				got = append(got, spec.Name)
			}
			slices.Sort(got)
			if slices.Sort(want); !slices.Equal(got, want) {
				t.Fatalf("%v run, want %v", got, want)
			}
		}
	})
}
