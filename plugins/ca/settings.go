package ca

import (
	"errors"
	"fmt"
	"time"

	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const (
	day             = 24 * time.Hour
	defaultLifetime = 90 * day
	leastLifetime   = time.Minute
	mostLifetime    = 3650 * day
)

type settings struct {
	// root is the zero value unless the configuration pins one.
	root     Fingerprint
	lifetime time.Duration
}

func parseSettings(text sdk.Settings) (settings, error) {
	var raw struct {
		Root     string       `toml:"root"`
		Lifetime sdk.Duration `toml:"lifetime"`
	}
	var s settings
	raw.Lifetime.Duration = defaultLifetime
	if err := text.Decode(&raw); err != nil {
		return s, err
	}
	var errs []error
	if raw.Root != "" {
		if err := s.root.UnmarshalText([]byte(raw.Root)); err != nil {
			errs = append(errs, &sdk.SettingError{Key: "root", Problem: err.Error()})
		}
	}
	if s.lifetime = raw.Lifetime.Duration; s.lifetime < leastLifetime || s.lifetime > mostLifetime {
		errs = append(errs, &sdk.SettingError{Key: "lifetime", Problem: fmt.Sprintf(`%v is not from "1m" to "87600h"`, s.lifetime)})
	}
	return s, errors.Join(errs...)
}
