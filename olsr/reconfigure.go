package olsr

import (
	"slices"
	"time"
)

// Fixed lists the settings that differ between c and next, and that only a new
// engine can take. They are named as in the configuration file.
func (c Config) Fixed(next Config) (settings []string) {
	for _, s := range []struct {
		name    string
		differs bool
	}{
		{"ip_version", c.Family != next.Family},
		{"main_address", c.MainAddress != next.MainAddress},
		{"dialect", c.Dialect != next.Dialect},
		{"lq_algorithm", c.Layout != next.Layout},
		{"hysteresis", c.Hysteresis != next.Hysteresis},
		{"isolation (by gate_service or a plugin)", c.Gate != next.Gate},
	} {
		if s.differs {
			settings = append(settings, s.name)
		}
	}
	return settings
}

// Reconfigure takes new settings, which must not differ in the [Config.Fixed]
// ones. Links and their history are kept, and so is what commands have set,
// unless that very setting has changed.
func (e *Engine) Reconfigure(now time.Duration, cfg Config) {
	e.now = now
	for _, prefix := range e.cfg.Prefixes {
		if !slices.Contains(cfg.Prefixes, prefix) {
			e.prefixes.withdraw(prefix)
		}
	}
	for _, prefix := range cfg.Prefixes {
		if !slices.Contains(e.cfg.Prefixes, prefix) {
			e.prefixes.add(prefix)
		}
	}
	if cfg.Willingness != e.cfg.Willingness {
		e.willingness = cfg.Willingness
	}
	e.neighborhood.timer.retime(now, e.cfg.Hello.Interval, cfg.Hello.Interval)
	e.advertiser.timer.retime(now, e.cfg.TC.Interval, cfg.TC.Interval)
	e.aliases.timer.retime(now, e.cfg.MID.Interval, cfg.MID.Interval)
	e.prefixes.timer.retime(now, e.cfg.HNA.Interval, cfg.HNA.Interval)
	e.cfg, e.aliases.timing, e.prefixes.timing = cfg, cfg.MID, cfg.HNA
	e.links.SetHold(cfg.Hello.Validity)
	for _, p := range e.interfaces {
		e.setKeys(p)
	}
	e.neighborhood.mprIsStale = true
	e.countStock()
	e.triggerHello()
	e.triggerTC()
	e.triggerAnnouncements()
	e.finish()
}

// LeaveInterface removes an interface that still works. It says goodbye there,
// so that the neighbours need not wait for their links to time out.
func (e *Engine) LeaveInterface(now time.Duration, name string) {
	e.now = now
	if p := e.port(name); p != nil {
		e.flush(p)
		e.sendFarewell(p)
		e.flush(p)
		e.RemoveInterface(now, name)
	}
}
