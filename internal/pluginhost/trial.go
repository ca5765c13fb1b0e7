package pluginhost

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// Await waits until a plugin that Apply has just started is at work, and has
// stayed so for a while. It returns the plugin's first failure, if that comes sooner.
func (h *Host) Await(ctx context.Context, name string, while time.Duration) error {
	s := h.lookup(name)
	if s == nil {
		return fmt.Errorf("the plugin %s is not turned on", name)
	}
	var passed <-chan time.Time
	for worked := s.worked.Done(); ; {
		select {
		case <-worked:
			worked, passed = nil, time.After(while)
		case <-passed:
			return nil
		case <-s.failed.Done():
			return errors.New(printable(context.Cause(s.failed).Error()))
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// Running reports whether a plugin is at work.
func (h *Host) Running(name string) bool {
	s := h.lookup(name)
	if s == nil {
		return false
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.running != nil
}

// Abandoned reports whether the host has given up on a plugin; see [Spec.GiveUp].
func (h *Host) Abandoned(spec Spec) bool {
	s := h.lookup(spec.Name)
	return s != nil && s.presentSpec().equal(spec) && s.abandoned.Load()
}

// Stop stops one plugin, so that the next Apply starts it afresh.
func (h *Host) Stop(name string) {
	h.applying.Lock()
	defer h.applying.Unlock()
	if s := h.lookup(name); s != nil {
		s.stop()
		<-s.done
		h.mu.Lock()
		defer h.mu.Unlock()
		delete(h.plugins, name)
	}
}

func (h *Host) lookup(name string) *supervisor {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.plugins[name]
}
