package pluginhost

import (
	"context"
	"sync"

	"go.uber.org/zap"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// logLevel is what plugins are told of the daemon's.
func (c *Config) logLevel() string { return min(c.Log.Level(), zap.ErrorLevel).String() }

// offer gives running plugins the chance to take new settings, or a new log level,
// without a restart. Those that take them then match their specs.
func (h *Host) offer(specs []Spec) {
	level := h.cfg.logLevel()
	var offers sync.WaitGroup
	for _, spec := range specs {
		s := h.lookup(spec.Name)
		if s == nil {
			continue
		}
		present := s.presentSpec()
		changed := present.Settings != spec.Settings || level != h.level
		if present.Settings = spec.Settings; changed && present.equal(spec) {
			offers.Go(func() { s.reconfigure(spec, level) })
		}
	}
	offers.Wait()
	h.level = level
}

func (s *supervisor) presentSpec() Spec {
	s.mu.Lock()
	defer s.mu.Unlock()
	spec := s.spec
	spec.Settings = s.settings
	return spec
}

func (s *supervisor) reconfigure(spec Spec, level string) {
	s.mu.Lock()
	plugin, old := s.running, s.settings
	if plugin != nil {
		s.settings = spec.Settings // now, in case it takes them and then crashes
	}
	s.mu.Unlock()
	if plugin == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), s.cfg.HealthTimeout)
	defer cancel()
	_, err := plugin.Reconfigure(ctx, &topoapi.ReconfigureRequest{Settings: string(spec.Settings), LogLevel: level})
	switch {
	case old == spec.Settings:
	case err == nil:
		s.log.Info("plugin took its new settings")
	default:
		s.log.Info("restarting a plugin for its new settings", zap.String("reason", printable(status.Convert(err).Message())))
		s.mu.Lock()
		defer s.mu.Unlock()
		s.settings = old
	}
}
