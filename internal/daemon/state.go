package daemon

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/google/renameio/v2"
	"go.uber.org/zap"
	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/internal/aside"
	"github.com/olsrd-go/olsrd-go/internal/node"
)

const (
	stateFile    = "state.json"
	stateVersion = 1
	sysctlFile   = "sysctls.json"

	// lockPatience is for a life that was killed a moment ago, and is not yet gone.
	lockPatience = time.Second
	lockRetry    = 5 * time.Millisecond
)

type storedState struct {
	Version int        `json:"version"`
	Node    node.State `json:"node"`
}

// stateDir is a directory that this process alone may use.
type stateDir struct {
	dir *os.File
	// stored is the checksum of what is known to be on disk.
	stored [sha256.Size]byte
}

func openStateDir(path string) (*stateDir, error) {
	if err := os.MkdirAll(path, 0o700); err != nil {
		return nil, fmt.Errorf("create the state directory: %w; run as root, or choose another with --state-dir", err)
	}
	if err := unix.Access(path, unix.R_OK|unix.W_OK); err != nil {
		return nil, fmt.Errorf("use the state directory %s: %w; run as root, or choose another with --state-dir", path, err)
	}
	dir, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	for limit := time.Now().Add(lockPatience); ; time.Sleep(lockRetry) {
		if err = unix.Flock(int(dir.Fd()), unix.LOCK_EX|unix.LOCK_NB); err == nil {
			return &stateDir{dir: dir}, nil
		}
		if !errors.Is(err, unix.EWOULDBLOCK) {
			return nil, errors.Join(fmt.Errorf("lock the state directory %s: %w", path, err), dir.Close())
		}
		if time.Now().After(limit) {
			return nil, errors.Join(fmt.Errorf(
				"a daemon is already running with the state directory %s; stop it, or give this one its own --socket and --state-dir", path), dir.Close())
		}
	}
}

func (s *stateDir) path(name string) string { return filepath.Join(s.dir.Name(), name) }

// Close releases the directory.
func (s *stateDir) Close() error { return s.dir.Close() }

// load returns the zero state if there is none, or none that can be read.
func (s *stateDir) load(log *zap.Logger) (node.State, error) {
	s.removeUnfinished()
	path := s.path(stateFile)
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return node.State{}, nil
	} else if err != nil {
		return node.State{}, fmt.Errorf("read the saved state: %w", err)
	}
	// The version is decoded even if the rest has a form that is unknown here.
	var stored storedState
	err = json.Unmarshal(data, &stored)
	switch {
	case stored.Version > stateVersion:
		return node.State{}, fmt.Errorf("%s has format %d, and this olsrd-go reads up to %d; upgrade it, or move the file away",
			path, stored.Version, stateVersion)
	case err == nil && stored.Version == stateVersion:
		return stored.Node, nil
	case err == nil:
		err = errors.New("it has no format version")
	}
	kept, failure := aside.Move(path, ".corrupt")
	log.Warn("the saved state is corrupt; starting without it", zap.String("kept_as", kept), zap.Error(err))
	return node.State{}, failure
}

// removeUnfinished removes what a life that was killed while saving left.
func (s *stateDir) removeUnfinished() {
	entries, _ := os.ReadDir(s.dir.Name())
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), "."+stateFile) {
			_ = os.Remove(s.path(entry.Name()))
		}
	}
}

// store returns once state would survive a power cut. It spares the flash a file
// that would not change.
func (s *stateDir) store(state node.State) error {
	data, err := json.Marshal(storedState{stateVersion, state})
	sum := sha256.Sum256(data)
	if err != nil || sum == s.stored {
		return err
	}
	clear(s.stored[:])
	if err := renameio.WriteFile(s.path(stateFile), data, 0o600, renameio.WithTempDir(s.dir.Name())); err != nil {
		return err
	}
	if err := s.dir.Sync(); err != nil {
		return err
	}
	s.stored = sum
	return nil
}
