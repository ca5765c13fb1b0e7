package sdk

import (
	"fmt"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

// Settings is the contents of a plugin's table in the configuration, as TOML.
type Settings string

// Decode fills the struct that v points to, and refuses keys that it lacks.
func (s Settings) Decode(v any) error {
	return toml.NewDecoder(strings.NewReader(string(s))).DisallowUnknownFields().Decode(v)
}

// SettingError is a bad value in a plugin's settings. Returned from
// [Plugin.New], it is reported with the line of the key.
type SettingError struct {
	// Key is dotted, and relative to the plugin's table.
	Key string
	// Problem names the bad value and the allowed ones.
	Problem string
}

func (e *SettingError) Error() string { return fmt.Sprintf("%s: %s", e.Key, e.Problem) }
