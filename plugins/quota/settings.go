package quota

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const minPeriod, maxPeriod = 2 * pollInterval, 31 * 24 * time.Hour

type settings struct {
	Budget    budget            `toml:"budget"`
	Period    sdk.Duration      `toml:"period"`
	Neighbors map[string]budget `toml:"neighbors"`

	exceptions map[netip.Addr]*budget
}

// budget is the bytes that a neighbour may have forwarded in a period.
type budget struct {
	sdk.Size
	unlimited bool
}

func (b *budget) UnmarshalText(text []byte) error {
	if b.unlimited = strings.EqualFold(string(text), "unlimited"); b.unlimited {
		return nil
	}
	if err := b.Size.UnmarshalText(text); err != nil {
		return fmt.Errorf(`%w, or "unlimited"`, err)
	}
	return nil
}

func parseSettings(text sdk.Settings) (settings, error) {
	s := settings{exceptions: map[netip.Addr]*budget{}}
	s.Budget.Bytes, s.Period.Duration = 100<<20, time.Minute
	if err := text.Decode(&s); err != nil {
		return s, err
	}
	var errs []error
	if s.Period.Duration < minPeriod || s.Period.Duration > maxPeriod {
		errs = append(errs, &sdk.SettingError{Key: "period", Problem: fmt.Sprintf("%v is not from %v to %v", s.Period, minPeriod, maxPeriod)})
	}
	for _, key := range slices.Sorted(maps.Keys(s.Neighbors)) {
		addr, err := netip.ParseAddr(key)
		if err != nil {
			errs = append(errs, &sdk.SettingError{Key: "neighbors", Problem: fmt.Sprintf("%q is not a neighbour's IP address", key)})
			continue
		}
		s.exceptions[addr] = new(s.Neighbors[key])
	}
	return s, errors.Join(errs...)
}
