package sdk

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"time"
)

// Duration is a setting written as in the daemon's own configuration: "1m30s",
// or a number of seconds.
type Duration struct{ time.Duration }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (d *Duration) UnmarshalText(text []byte) (err error) {
	written := strings.NewReplacer(" ", "", "_", "").Replace(string(text))
	if _, err := strconv.ParseFloat(written, 64); err == nil {
		written += "s"
	}
	if d.Duration, err = time.ParseDuration(written); err != nil {
		return errors.New(`use a duration such as "1m30s", or a number of seconds`)
	}
	return nil
}

// Size is a setting written as "64KiB" or "2GiB", or as a number of bytes.
type Size struct{ Bytes uint64 }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (s *Size) UnmarshalText(text []byte) error {
	written := strings.NewReplacer(" ", "", "_", "").Replace(string(text))
	unit := strings.TrimLeft(written, "0123456789")
	n, err := strconv.ParseUint(strings.TrimSuffix(written, unit), 10, 63)
	shift, known := map[string]int{"": 0, "B": 0, "KiB": 10, "MiB": 20, "GiB": 30, "TiB": 40}[unit]
	if err != nil || !known || n > math.MaxInt64>>shift {
		return errors.New(`use a whole number of bytes, or one with "KiB", "MiB", "GiB" or "TiB" in quotes`)
	}
	s.Bytes = n << shift
	return nil
}
