package roster

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

const (
	maxProgram   = 256 << 20
	uploadPrefix = ".upload-"
)

// programs is the directory of the installed executables. Each lies in a
// directory named after its checksum, so an upgrade overwrites nothing.
type programs string

func (p programs) path(name, sha256 string) string { return filepath.Join(string(p), sha256, name) }

// upload is an executable that has arrived, and is not yet installed.
type upload struct {
	path, sha256 string
	grant        []string
}

func (u upload) discard() { _ = os.RemoveAll(filepath.Dir(u.path)) } // or else the next start does

func (p programs) receive(stream installStream) (u upload, err error) {
	if err := os.MkdirAll(string(p), 0o700); err != nil {
		return u, err
	}
	dir, err := os.MkdirTemp(string(p), uploadPrefix)
	if err != nil {
		return u, err
	}
	u.path = filepath.Join(dir, "plugin")
	file, err := os.Create(u.path)
	if err == nil {
		// The modes are for the plugin's user, whatever the umask.
		err = errors.Join(u.copy(file, stream), os.Chmod(dir, 0o755), file.Chmod(0o555), file.Sync(), closeForExec(file))
	}
	if err != nil {
		u.discard()
	}
	return u, err
}

func (u *upload) copy(file *os.File, stream installStream) error {
	sum := sha256.New()
	for size := 0; ; {
		piece, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			u.sha256 = hex.EncodeToString(sum.Sum(nil))
			return nil
		} else if err != nil {
			return err
		}
		if size += len(piece.GetData()); size > maxProgram {
			return fmt.Errorf("it is larger than %d MiB", maxProgram>>20)
		}
		u.grant = append(u.grant, piece.GetGrant()...)
		if _, err := io.MultiWriter(file, sum).Write(piece.GetData()); err != nil {
			return err
		}
	}
}

// closeForExec closes a file once no fork is under way. A child that held a copy
// until its own exec would make ours fail with "text file busy".
func closeForExec(file *os.File) error {
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	return file.Close()
}

// keep moves an upload to its place, durably.
func (p programs) keep(u upload, manifest *topoapi.Manifest) error {
	path := p.path(manifest.GetName(), u.sha256)
	dir := filepath.Dir(path)
	if err := errors.Join(os.MkdirAll(dir, 0o755), os.Chmod(dir, 0o755), os.Rename(u.path, path)); err != nil {
		return err
	}
	return errors.Join(syncDir(dir), syncDir(string(p)))
}

func syncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

// sweep deletes the executables that x does not list.
func (p programs) sweep(x index) {
	used := map[string]bool{}
	for _, plugin := range x.Installed {
		used[plugin.SHA256] = true
	}
	p.removeIf(func(name string) bool { return !used[name] && !strings.HasPrefix(name, uploadPrefix) })
}

// sweepUploads deletes what a daemon that was killed had begun to receive.
func (p programs) sweepUploads() {
	p.removeIf(func(name string) bool { return strings.HasPrefix(name, uploadPrefix) })
}

func (p programs) removeIf(unwanted func(name string) bool) {
	entries, _ := os.ReadDir(string(p)) // it may never have been made
	for _, entry := range entries {
		if unwanted(entry.Name()) {
			_ = os.RemoveAll(filepath.Join(string(p), entry.Name())) // the next sweep tries again
		}
	}
}
