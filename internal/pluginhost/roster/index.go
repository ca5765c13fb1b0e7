package roster

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/user"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/olsrd-go/olsrd-go/internal/permit"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const (
	indexFile    = "plugins.json"
	indexVersion = 1

	// Each installed plugin has a user ID of its own, so that none can trace or
	// signal another. Neither login.defs nor systemd hands these out. The first is
	// for executables that are only asked for their manifest.
	describeUID = 60800
	lastUID     = 61183
)

var errCorrupt = errors.New("it is corrupt")

// index is what the operator's commands have changed.
type index struct {
	Version   int                  `json:"version"`
	Installed map[string]installed `json:"installed"`
	// Switched says which plugins are on or off against the configuration.
	Switched map[string]bool `json:"switched"`
}

type installed struct {
	Manifest *topoapi.Manifest `json:"manifest"`
	SHA256   string            `json:"sha256"`
	UID      uint32            `json:"uid"`
}

// Installed returns the names of the plugins that are installed in a state directory.
func Installed(stateDir string) ([]string, error) {
	x, err := loadIndex(stateDir)
	return slices.Sorted(maps.Keys(x.Installed)), err
}

// loadIndex returns an empty index along with any error.
func loadIndex(stateDir string) (index, error) {
	path := filepath.Join(stateDir, indexFile)
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return index{}.clone(), nil
	}
	var x index
	if err == nil {
		x, err = parseIndex(data)
	}
	if err != nil {
		return index{}.clone(), fmt.Errorf("read %s: %w", path, err)
	}
	return x.clone(), nil
}

func parseIndex(data []byte) (x index, err error) {
	err = json.Unmarshal(data, &x)
	switch {
	case x.Version > indexVersion:
		return x, fmt.Errorf("it has format %d, and this olsrd-go reads up to %d; upgrade it, or move the file away", x.Version, indexVersion)
	case err != nil:
		return x, fmt.Errorf("%w: %w", errCorrupt, err)
	case x.Version != indexVersion:
		return x, fmt.Errorf("%w: it has no format version", errCorrupt)
	}
	for name, p := range x.Installed {
		sum, err := hex.DecodeString(p.SHA256)
		if err != nil || len(sum) != sha256.Size || permit.CheckName(name) != nil || p.Manifest.GetNeeds() == nil || p.UID <= describeUID || p.UID > lastUID {
			return x, fmt.Errorf("%w: the entry for %q is damaged", errCorrupt, name)
		}
	}
	return x, nil
}

func (x index) save(stateDir string) error {
	data, err := json.MarshalIndent(x, "", "  ")
	if err != nil {
		return err
	}
	return sdk.WriteFile(filepath.Join(stateDir, indexFile), append(data, '\n'), 0o600)
}

func (x index) clone() index {
	y := index{Version: indexVersion, Installed: map[string]installed{}, Switched: map[string]bool{}}
	maps.Copy(y.Installed, x.Installed)
	maps.Copy(y.Switched, x.Switched)
	return y
}

// freeUID returns an ID that neither a plugin nor a user of the machine has.
func (x index) freeUID() (uint32, error) {
	plugins := slices.Collect(maps.Values(x.Installed))
	for uid := uint32(describeUID + 1); uid <= lastUID; uid++ {
		if slices.ContainsFunc(plugins, func(p installed) bool { return p.UID == uid }) {
			continue
		}
		if _, err := user.LookupId(strconv.Itoa(int(uid))); err != nil {
			return uid, nil
		}
	}
	return 0, fmt.Errorf("the user IDs from %d to %d are all taken; remove a plugin", describeUID+1, lastUID)
}
