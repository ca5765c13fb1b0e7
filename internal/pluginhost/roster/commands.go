package roster

import (
	"context"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/internal/config/document"
	"github.com/olsrd-go/olsrd-go/internal/permit"
	"github.com/olsrd-go/olsrd-go/plugins"
	"github.com/olsrd-go/olsrd-go/plugins/metric"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

type installStream = grpc.ClientStreamingServer[topoapi.InstallPluginRequest, topoapi.InstallPluginResponse]

// InstallPlugin installs or upgrades a plugin, and starts it.
func (r *Roster) InstallPlugin(stream installStream) error {
	ctx, cancel := r.whileOpen(stream.Context())
	defer cancel()
	u, err := r.programs.receive(stream)
	if err != nil {
		return status.Error(codes.FailedPrecondition, err.Error())
	}
	defer u.discard()
	manifest, err := r.host.Describe(ctx, u.path, describeUID)
	if err == nil {
		err = CheckName(manifest.GetName())
	}
	if err != nil {
		return status.Error(codes.InvalidArgument, err.Error())
	}
	response, err := r.install(ctx, u, manifest)
	if err != nil {
		return status.Error(codes.FailedPrecondition, err.Error())
	}
	return stream.SendAndClose(response)
}

func (r *Roster) install(ctx context.Context, u upload, manifest *topoapi.Manifest) (*topoapi.InstallPluginResponse, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	name, x := manifest.GetName(), r.index.clone()
	old, isUpgrade := x.Installed[name]
	err := checkGrant(manifest, slices.Concat(u.grant, old.Manifest.GetNeeds().GetCapabilities()))
	uid := old.UID
	if err == nil && !isUpgrade {
		uid, err = x.freeUID()
	}
	if err != nil {
		return nil, err
	}
	defer func() { r.programs.sweep(r.index) }()
	if err := r.programs.keep(u, manifest); err != nil {
		return nil, err
	}
	x.Installed[name] = installed{Manifest: manifest, SHA256: u.sha256, UID: uid}
	_, statErr := os.Stat(r.host.StateDir(name))
	if err := r.launch(ctx, x, name); err != nil {
		outcome := "nothing was installed"
		if isUpgrade {
			outcome = "rolled back to version " + old.Manifest.GetVersion()
		} else if statErr != nil {
			_ = os.RemoveAll(r.host.StateDir(name)) // it holds only what this attempt wrote
		}
		err = fmt.Errorf("%s %s failed to start: %w\n%s", name, manifest.GetVersion(), err, outcome)
		r.cfg.Log.Warn("plugin not installed", zap.String("plugin", name), zap.Error(err))
		return nil, err
	}
	r.cfg.Log.Info("plugin installed", zap.String("plugin", name), zap.String("version", manifest.GetVersion()), zap.String("sha256", u.sha256))
	plugin := r.spec(x, name).Stopped("")
	plugin.State = topoapi.PluginState_PLUGIN_STATE_RUNNING
	return &topoapi.InstallPluginResponse{Plugin: plugin, Replaced: old.Manifest}, nil
}

// CheckName says why a plugin could not be installed under a name.
func CheckName(name string) error {
	_, taken := plugins.Lookup(name)
	if taken || slices.ContainsFunc(metric.Choices(), func(c metric.Choice) bool { return c.Name == name }) {
		return fmt.Errorf("%q is the name of a bundled plugin or metric; choose another", name)
	}
	return permit.CheckName(name)
}

// checkGrant keeps a plugin from getting a capability just by asking.
func checkGrant(manifest *topoapi.Manifest, granted []string) error {
	missing := slices.DeleteFunc(slices.Clone(manifest.GetNeeds().GetCapabilities()), func(name string) bool {
		return slices.Contains(granted, name)
	})
	if len(missing) > 0 {
		return fmt.Errorf("it needs privileges on this machine; if you trust it with them, add --grant %s", strings.Join(missing, ","))
	}
	return nil
}

// RemovePlugin stops an installed plugin, and deletes it and its files.
func (r *Roster) RemovePlugin(_ context.Context, request *topoapi.RemovePluginRequest) (*topoapi.RemovePluginResponse, error) {
	name := request.GetName()
	return &topoapi.RemovePluginResponse{}, r.change(name, func(x index) error {
		if _, isInstalled := x.Installed[name]; !isInstalled {
			return fmt.Errorf("%s is part of olsrd-go and cannot be removed; turn it off with 'olsrd-go plugin stop %[1]s'", name)
		}
		delete(x.Installed, name)
		delete(x.Switched, name)
		if err := r.commit(x); err != nil {
			return err
		}
		r.cfg.Log.Info("plugin removed", zap.String("plugin", name))
		r.programs.sweep(x)
		return os.RemoveAll(r.host.StateDir(name))
	})
}

// StartPlugin turns a plugin on, and waits until it is at work.
func (r *Roster) StartPlugin(ctx context.Context, request *topoapi.StartPluginRequest) (*topoapi.StartPluginResponse, error) {
	name := request.GetName()
	return &topoapi.StartPluginResponse{}, r.change(name, func(x index) error {
		if r.host.Running(name) && !request.GetRestart() {
			x.switchOn(name) // a router that stands in becomes the choice
			return r.commit(x)
		}
		if err := r.launch(ctx, x, name); err != nil {
			return fmt.Errorf("%s failed to start: %w", name, err)
		}
		return nil
	})
}

// StopPlugin turns a plugin off.
func (r *Roster) StopPlugin(_ context.Context, request *topoapi.StopPluginRequest) (*topoapi.StopPluginResponse, error) {
	return &topoapi.StopPluginResponse{}, r.change(request.GetName(), func(x index) error {
		x.Switched[request.GetName()] = false
		return r.commit(x)
	})
}

// change gives f a copy of the index, if the plugin exists, and its error a status.
func (r *Roster) change(name string, f func(index) error) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	known := slices.Sorted(maps.Keys(r.index.Installed))
	for _, p := range plugins.Bundled() {
		known = append(known, p.Name)
	}
	if !slices.Contains(known, name) {
		return status.Errorf(codes.NotFound, "there is no plugin %q; %s", name, document.Suggest(name, known))
	}
	if err := f(r.index.clone()); err != nil {
		return status.Error(codes.FailedPrecondition, err.Error())
	}
	return nil
}
