package kernel

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/internal/aside"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

const (
	sysctlRoot     = "/proc/sys"
	journalVersion = 1
)

type setting struct {
	Name  string `json:"name"` // a path under sysctlRoot
	Value string `json:"value"`
}

// isForeign keeps a damaged journal from having root write to some other file.
func (s setting) isForeign() bool { return !strings.HasPrefix(path.Clean(s.Name), "net/") }

// journal holds the values from before the daemon's first life, in the order in
// which they were changed.
type journal struct {
	Version int `json:"version"`
	// Scope is the boot and the network namespace that the values belong to.
	Scope     string    `json:"scope"`
	Originals []setting `json:"originals"`
}

// Sysctls makes the kernel a mesh router, and undoes that. Whatever it cannot
// set is a warning: in a container, the host may have seen to it. It is not safe
// for concurrent use.
type Sysctls struct {
	family  wire.Family
	root    string
	file    string
	journal journal
	log     *zap.Logger
}

// SetSysctls turns forwarding on. The former values are kept in file, where the
// next life finds them if this one is killed.
func SetSysctls(family wire.Family, file string, log *zap.Logger) *Sysctls {
	return setSysctls(sysctlRoot, family, file, log)
}

func setSysctls(root string, family wire.Family, file string, log *zap.Logger) *Sysctls {
	s := &Sysctls{family: family, root: root, file: file, log: log}
	var err error
	if s.journal, err = loadJournal(file, currentScope()); err != nil {
		kept, failure := aside.Move(file, ".unread")
		log.Warn("cannot read the sysctls' former values, so they will not be restored",
			zap.String("kept_as", kept), zap.Error(errors.Join(err, failure)))
	}
	if family == wire.IPv4 {
		// ip_forward resets accept_redirects, so it is set last and restored first.
		s.set(append(meshSettings("all"), setting{"net/ipv4/ip_forward", "1"}))
	} else {
		s.set([]setting{{"net/ipv6/conf/all/forwarding", "1"}})
	}
	return s
}

// meshSettings allow for packets that leave by the interface they came in on,
// and for paths that differ by direction.
func meshSettings(iface string) []setting {
	dir := path.Join("net/ipv4/conf", iface)
	return []setting{{dir + "/send_redirects", "0"}, {dir + "/accept_redirects", "0"}, {dir + "/rp_filter", "0"}}
}

// SetInterface prepares an interface, each time that it appears.
func (s *Sysctls) SetInterface(name string) {
	if s.family == wire.IPv4 {
		s.set(append(meshSettings(name), setting{path.Join("net/ipv4/conf", name, "forwarding"), "1"}))
	}
}

// Close restores the former values.
func (s *Sysctls) Close() error {
	var errs []error
	for _, original := range slices.Backward(s.journal.Originals) {
		errs = append(errs, s.write(original))
	}
	if err := errors.Join(errs...); err != nil {
		return err
	}
	return ignoreAbsent(os.Remove(s.file))
}

func (s *Sysctls) set(settings []setting) {
	if err := s.remember(settings); err != nil {
		s.log.Warn("cannot save the sysctls' values; they will not be restored after a crash", zap.Error(err))
	}
	var refused []string
	var cause error
	for _, wanted := range settings {
		if err := s.write(wanted); err != nil {
			refused, cause = append(refused, wanted.Name+"="+wanted.Value), err
		}
	}
	if cause != nil {
		s.log.Warn("cannot set sysctls, so this node may not forward; set them from outside, or make /proc/sys writable",
			zap.Strings("needed", refused), zap.Error(cause))
	}
}

func (s *Sysctls) remember(settings []setting) error {
	known := len(s.journal.Originals)
	for _, wanted := range settings {
		if slices.ContainsFunc(s.journal.Originals, func(o setting) bool { return o.Name == wanted.Name }) {
			continue
		}
		if value, err := readValue(filepath.Join(s.root, wanted.Name)); err == nil {
			s.journal.Originals = append(s.journal.Originals, setting{wanted.Name, value})
		}
	}
	if len(s.journal.Originals) == known {
		return nil
	}
	return s.journal.save(s.file)
}

// write leaves alone a value that is right, or that went with its interface.
func (s *Sysctls) write(wanted setting) error {
	file := filepath.Join(s.root, wanted.Name)
	if value, err := readValue(file); err != nil || value == wanted.Value {
		return ignoreAbsent(err)
	}
	return ignoreAbsent(os.WriteFile(file, []byte(wanted.Value), 0o644))
}

// loadJournal returns an empty journal along with any error.
func loadJournal(file, scope string) (journal, error) {
	var j journal
	data, err := os.ReadFile(file)
	if err == nil {
		err = json.Unmarshal(data, &j)
	}
	if j.Version != journalVersion && (err == nil || j.Version != 0) {
		err = fmt.Errorf("it has format %d, and this olsrd-go knows format %d", j.Version, journalVersion)
	}
	if i := slices.IndexFunc(j.Originals, setting.isForeign); err == nil && i >= 0 {
		err = fmt.Errorf("%q is not a sysctl of the network", j.Originals[i].Name)
	}
	if err != nil || j.Scope != scope {
		return journal{Version: journalVersion, Scope: scope}, ignoreAbsent(err)
	}
	return j, nil
}

// save does not wait for the disk: after a power cut the values mean nothing.
func (j journal) save(file string) error {
	data, err := json.Marshal(j)
	if err != nil {
		return err
	}
	if err := os.WriteFile(file+".new", data, 0o600); err != nil {
		return err
	}
	return os.Rename(file+".new", file)
}

// currentScope makes do with whichever part the kernel tells.
func currentScope() string {
	boot, _ := readValue(sysctlRoot + "/kernel/random/boot_id")
	namespace, _ := os.Readlink("/proc/thread-self/ns/net")
	return boot + " " + namespace
}

func readValue(file string) (string, error) {
	data, err := os.ReadFile(file)
	return strings.TrimSpace(string(data)), err
}

func ignoreAbsent(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
