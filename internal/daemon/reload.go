package daemon

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.uber.org/zap"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/internal/config"
	"github.com/olsrd-go/olsrd-go/internal/node"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// Reload applies the settings as they are now, either whole or not at all.
func (d *daemon) Reload(ctx context.Context, _ *topoapi.ReloadRequest) (*topoapi.ReloadResponse, error) {
	d.reloading.Lock()
	defer d.reloading.Unlock()
	if d.stopping {
		return nil, errStopped
	}
	next, err := d.nextConfig()
	if err != nil {
		d.Log.Error("refused to reload; the old settings stay", zap.Error(err))
		return nil, status.Errorf(codes.FailedPrecondition, "the old settings stay: %v", err)
	}
	var warnings []string
	if was, is := d.Config.OLSR.Auth, next.OLSR.Auth; was.IsRequired() && !is.IsRequired() {
		warnings = append(warnings, "authentication is no longer required, so anyone in range can join")
		d.Log.Warn(warnings[0])
	}
	d.apply(next)
	d.Log.Info("reloaded the settings")
	return &topoapi.ReloadResponse{Warnings: append(warnings, d.missingPlugins(ctx)...)}, nil
}

// missingPlugins says which of the configured plugins cannot be run, and why.
func (d *daemon) missingPlugins(ctx context.Context) (warnings []string) {
	var list *topoapi.ListPluginsResponse
	d.tell(func(n *node.Node) {
		session := n.Open("reload")
		defer session.Close()
		list, _ = session.ListPlugins(ctx, nil) // it never fails
	})
	for _, p := range list.GetPlugins() {
		if p.GetState() == topoapi.PluginState_PLUGIN_STATE_STOPPED && isFaulty(d.Config.Plugins, p.GetName()) {
			warnings = append(warnings, fmt.Sprintf("running without the plugin %s: %s", p.GetName(), p.GetError()))
		}
	}
	return warnings
}

// endReloads waits for a reload that is under way, and refuses later ones.
func (d *daemon) endReloads() {
	d.reloading.Lock()
	defer d.reloading.Unlock()
	d.stopping = true
}

func (d *daemon) nextConfig() (config.Config, error) {
	if d.Load == nil {
		return config.Config{}, errors.New("the daemon has no file to read; start it with --config FILE")
	}
	next, err := d.Load()
	if err != nil {
		return next, err
	}
	fixed := d.Config.Fixed(&next)
	if d.Medium != "" && !slices.Equal(interfaceNames(&d.Config), interfaceNames(&next)) {
		fixed = append(fixed, "the interface of a stand-in medium")
	}
	if len(fixed) > 0 {
		return next, fmt.Errorf("%s cannot change while the daemon runs; undo that change, or restart the daemon", strings.Join(fixed, ", "))
	}
	return next, newPluginErrors(d.Config.Plugins, next.Plugins)
}

// newPluginErrors keeps a mistake in its table from stopping a bundled plugin. One
// that the daemon already runs without must not hold up a change, such as of a key.
func newPluginErrors(present, next []config.Plugin) error {
	var errs []error
	for _, p := range next {
		if !p.Foreign && !isFaulty(present, p.Name) {
			errs = append(errs, p.Err)
		}
	}
	return errors.Join(errs...)
}

func isFaulty(list []config.Plugin, name string) bool {
	return slices.ContainsFunc(list, func(p config.Plugin) bool { return p.Name == name && p.Err != nil })
}

func (d *daemon) apply(next config.Config) {
	d.Config = next
	if d.SetLogLevel != nil {
		d.SetLogLevel(next.LogLevel)
	}
	cfg := d.nodeConfig()
	d.tell(func(n *node.Node) { n.Reconfigure(d.now, cfg) })
	d.selectInterfaces()
	if err := d.setRules(wantedRules(&next)); err != nil {
		d.Log.Error("cannot change the policy rules", zap.Error(err))
	}
	d.feedWatchdogs()
	d.configurePlugins()
}

func (d *daemon) nodeConfig() node.Config {
	return node.Config{OLSR: d.Config.OLSR, Buckets: d.Config.Buckets, Interfaces: interfaceNames(&d.Config), Version: d.Version}
}

func interfaceNames(cfg *config.Config) (names []string) {
	for _, iface := range cfg.Interfaces {
		names = append(names, iface.Name)
	}
	return names
}
