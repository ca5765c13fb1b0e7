package roster

import (
	"maps"
	"slices"

	"github.com/olsrd-go/olsrd-go/internal/config"
	"github.com/olsrd-go/olsrd-go/internal/pluginhost"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// A node has one router and one metric. Each role has the name of the bundled
// plugin that fills it while no installed one does.
const (
	routerRole = "router"
	metricRole = "metric"
)

// plan is what follows from the configuration and an index.
type plan struct {
	run []pluginhost.Spec
	// idle holds the plugins that are listed, but do not run.
	idle map[string]*topoapi.Plugin
}

func (r *Roster) plan(x index) plan {
	p := plan{idle: map[string]*topoapi.Plugin{}}
	holders := map[string]string{}
	for _, name := range r.names(x) {
		spec, roles := r.spec(x, name), x.roles(name)
		taken := slices.IndexFunc(roles, func(role string) bool { return holders[role] != "" })
		switch err := r.mistake(x, name); {
		case err != nil:
			p.idle[name] = spec.Stopped(err.Error())
		case !r.isOn(x, name):
			p.idle[name] = spec.Stopped("")
		case taken >= 0:
			p.idle[name] = spec.Stopped(holders[roles[taken]] + " is the node's " + roles[taken])
		default:
			p.run = append(p.run, spec)
			for _, role := range roles {
				if !r.host.Abandoned(spec) {
					holders[role] = name
				}
			}
		}
	}
	return p
}

// names lists each plugin once. The installed come first, and so get the roles.
func (r *Roster) names(x index) []string {
	names := slices.Sorted(maps.Keys(x.Installed))
	others := slices.Sorted(maps.Keys(x.Switched))
	for _, p := range r.configured {
		if !p.Off || p.Foreign {
			others = append(others, p.Name)
		}
	}
	for _, name := range others {
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

func (r *Roster) spec(x index, name string) pluginhost.Spec {
	table, _ := r.table(name)
	p, isInstalled := x.Installed[name]
	if !isInstalled {
		return pluginhost.Bundled(name, table.Settings)
	}
	spec := pluginhost.Spec{
		Name: name, Version: p.Manifest.GetVersion(), Path: r.programs.path(name, p.SHA256), Args: []string{name},
		Settings: table.Settings,
		Sandbox:  &pluginhost.Sandbox{Needs: p.Manifest.GetNeeds(), SHA256: p.SHA256, UID: p.UID},
	}
	if p.Manifest.GetNeeds().GetSetRoutes() {
		// Without a router the routes would go stale, so the bundled one must come back.
		spec.GiveUp = func() { go r.replan() }
	}
	return spec
}

func (x index) roles(name string) (roles []string) {
	p, isInstalled := x.Installed[name]
	if p.Manifest.GetNeeds().GetSetRoutes() || !isInstalled && name == routerRole {
		roles = append(roles, routerRole)
	}
	if p.Manifest.GetNeeds().GetSetCosts() || !isInstalled && name == metricRole {
		roles = append(roles, metricRole)
	}
	return roles
}

func (r *Roster) table(name string) (table config.Plugin, exists bool) {
	i := slices.IndexFunc(r.configured, func(p config.Plugin) bool { return p.Name == name })
	if i < 0 {
		return config.Plugin{}, false
	}
	return r.configured[i], true
}

// mistake says what in the configuration keeps a plugin from running.
func (r *Roster) mistake(x index, name string) error {
	table, _ := r.table(name)
	if _, isInstalled := x.Installed[name]; isInstalled && table.Foreign {
		return nil
	}
	return table.Err
}

func (r *Roster) isOn(x index, name string) bool {
	if on, switched := x.Switched[name]; switched {
		return on
	}
	return r.isOnByDefault(x, name)
}

func (r *Roster) isOnByDefault(x index, name string) bool {
	table, exists := r.table(name)
	_, isInstalled := x.Installed[name]
	return (exists || isInstalled) && !table.Off
}

// switchOn turns a plugin on, and the installed ones that share a role with it off.
func (x index) switchOn(name string) {
	roles := x.roles(name)
	for rival := range x.Installed {
		if slices.ContainsFunc(x.roles(rival), func(role string) bool { return slices.Contains(roles, role) }) {
			x.Switched[rival] = false
		}
	}
	x.Switched[name] = true
}

// tidy forgets the switches that the configuration agrees with, so that the
// next edit of the file counts again. It reports whether there were any.
func (r *Roster) tidy(x index) bool {
	before := len(x.Switched)
	maps.DeleteFunc(x.Switched, func(name string, on bool) bool { return on == r.isOnByDefault(x, name) })
	return len(x.Switched) < before
}
