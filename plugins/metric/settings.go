package metric

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// What a radio can report, in dBm and Mbit/s.
const (
	minSignal, maxSignal   = -150, 30
	minBitrate, maxBitrate = 0.001, 1e6
)

type settings struct {
	Use       string       `toml:"use"`
	Interval  sdk.Duration `toml:"interval"`
	Smoothing sdk.Duration `toml:"smoothing"`
	MaxAge    sdk.Duration `toml:"max_age"`
	Latency   struct {
		Good sdk.Duration `toml:"good"`
	} `toml:"latency"`
	Signal struct {
		Good float64 `toml:"good"`
	} `toml:"signal"`
	Airtime struct {
		Good float64 `toml:"good"`
	} `toml:"airtime"`
	Energy struct {
		Formula string  `toml:"formula"`
		Battery string  `toml:"battery"`
		Reserve float64 `toml:"reserve"`
	} `toml:"energy"`

	choice  Choice
	formula formula
}

func defaultSettings() (s settings) {
	s.Use = etx
	s.Interval.Duration, s.Smoothing.Duration = 2*time.Second, 10*time.Second
	s.Latency.Good.Duration, s.Signal.Good, s.Airtime.Good = 10*time.Millisecond, -60, 300
	s.Energy.Formula, s.Energy.Battery, s.Energy.Reserve = doubling, "/sys/class/power_supply", 5
	return s
}

func parseSettings(text sdk.Settings) (settings, error) {
	s := defaultSettings()
	err := text.Decode(&s)
	if err != nil {
		return s, err
	}
	if s.MaxAge.Duration == 0 {
		s.MaxAge.Duration = max(time.Minute, 3*s.Interval.Duration)
	}
	var errs []error
	note := func(key string, err error) {
		if err != nil {
			errs = append(errs, &sdk.SettingError{Key: key, Problem: err.Error()})
		}
	}
	s.choice, err = choose(s.Use)
	note("use", err)
	note("interval", within(s.Interval.Duration, 100*time.Millisecond, 10*time.Minute))
	note("smoothing", within(s.Smoothing.Duration, 0, time.Hour))
	note("max_age", within(s.MaxAge.Duration, 2*s.Interval.Duration, 24*time.Hour))
	note("latency.good", within(s.Latency.Good.Duration, time.Millisecond, 10*time.Second))
	note("signal.good", within(s.Signal.Good, minSignal, maxSignal))
	note("airtime.good", within(s.Airtime.Good, minBitrate, maxBitrate))
	note("energy.reserve", within(s.Energy.Reserve, 0, 90))
	s.Energy.Formula = strings.ToLower(s.Energy.Formula)
	if s.formula = formulaNamed(s.Energy.Formula); s.formula == nil {
		note("energy.formula", fmt.Errorf(`%q is not allowed; use "doubling", "inverse", "ratio", "linear" or "none"`, s.Energy.Formula))
	}
	if !filepath.IsAbs(s.Energy.Battery) {
		note("energy.battery", fmt.Errorf("%q is not an absolute path", s.Energy.Battery))
	}
	return s, errors.Join(errs...)
}

func within[T float64 | time.Duration](value, low, high T) error {
	if value >= low && value <= high {
		return nil
	}
	return fmt.Errorf("%v is not from %v to %v", value, low, high)
}
