package pluginhost

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	goplugin "github.com/hashicorp/go-plugin"
	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/internal/permit"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// The daemon's directories are closed to a confined plugin's user. It reaches
// its own among them through files that it inherits, as it does childDir.
const (
	childProgramDir = "/proc/self/fd/4"
	childStateDir   = "/proc/self/fd/5"
)

// Sandbox confines a third party's plugin.
type Sandbox struct {
	// Needs bounds its calls and its capabilities.
	Needs *topoapi.Needs
	// SHA256 is that of its executable, in hexadecimal.
	SHA256 string
	// UID is its user and its group, if the daemon can change users.
	UID uint32
}

func (s *Sandbox) equal(t *Sandbox) bool {
	// The needs follow from the executable.
	return s == t || s != nil && t != nil && s.SHA256 == t.SHA256 && s.UID == t.UID
}

func (s *Sandbox) needs() *topoapi.Needs {
	if s == nil {
		return nil
	}
	return cmp.Or(s.Needs, &topoapi.Needs{})
}

// User returns the ID that the plugin runs as: its own, or else the daemon's.
func (s *Sandbox) User() uint32 {
	if canBecome(s.UID) {
		return s.UID
	}
	return uint32(os.Geteuid())
}

// verify checks the executable against the checksum that was pinned.
func (s *Sandbox) verify(path string) error {
	sum, err := hex.DecodeString(s.SHA256)
	if err != nil {
		return fmt.Errorf("its checksum is damaged: %w; install it again", err)
	}
	same, err := (&goplugin.SecureConfig{Checksum: sum, Hash: sha256.New()}).Check(path)
	if err == nil && !same {
		err = fmt.Errorf("the checksum of %s has changed since it was installed", path)
	}
	if err != nil {
		return fmt.Errorf("%w; install it again", err)
	}
	return nil
}

// start starts a confined process, which has a state directory unless stateDir
// is empty. It takes privileges from the calling thread for good.
func (s *Sandbox) start(spec Spec, stateDir string, attr *os.ProcAttr) (*os.Process, error) {
	user := s.User()
	if user != s.UID && user == 0 && isRealRoot() {
		return nil, errors.New("it would run as root, since the daemon cannot change users; " +
			"give the daemon CAP_SETUID, CAP_SETGID, CAP_CHOWN, CAP_KILL and CAP_DAC_OVERRIDE")
	}
	programDir, err := os.Open(filepath.Dir(spec.Path))
	if err != nil {
		return nil, err
	}
	defer closeAll(programDir)
	attr.Files, attr.Dir = append(attr.Files, programDir), "/"
	if stateDir != "" {
		home, err := s.openHome(stateDir)
		if err != nil {
			return nil, err
		}
		defer closeAll(home)
		// The child changes directory before it renumbers its files.
		attr.Files, attr.Dir = append(attr.Files, home), fmt.Sprintf("/proc/self/fd/%d", home.Fd())
		attr.Env = append(attr.Env, "HOME="+childStateDir)
	}
	// A session of its own also keeps it from typing into the daemon's terminal.
	attr.Sys.Setpgid, attr.Sys.Setsid = false, true
	attr.Sys.AmbientCaps = permit.Capabilities(s.Needs)
	if user == s.UID {
		attr.Sys.Credential = &syscall.Credential{Uid: user, Gid: user}
	}
	if err := errors.Join(withholdFiles(), shedPrivileges(attr.Sys.AmbientCaps)); err != nil {
		return nil, fmt.Errorf("drop privileges: %w", err)
	}
	process, err := os.StartProcess(childProgramDir+"/"+filepath.Base(spec.Path), spec.Args, attr)
	return process, explainExec(err, spec)
}

func explainExec(err error, spec Spec) error {
	switch {
	case errors.Is(err, unix.ENOEXEC):
		return errors.New("it is not a plugin, nor any program for this machine; build it for this processor or, if it is a script, give it a #! line")
	case errors.Is(err, unix.ENOENT):
		return errors.New("the interpreter or loader that it names is not on this machine")
	case errors.Is(err, unix.EACCES):
		return fmt.Errorf("its user may not run its interpreter, or %s is mounted noexec", filepath.Dir(spec.Path))
	case errors.Is(err, unix.EPERM) && len(spec.Sandbox.Needs.GetCapabilities()) > 0:
		return fmt.Errorf("it needs %v, and the daemon cannot pass on what it lacks itself", spec.Sandbox.Needs.GetCapabilities())
	}
	return err
}

// openHome opens the plugin's state directory, and makes it the plugin's own.
func (s *Sandbox) openHome(path string) (*os.File, error) {
	if err := os.MkdirAll(path, 0o700); err != nil {
		return nil, err
	}
	info, err := os.Stat(path)
	if err == nil && info.Sys().(*syscall.Stat_t).Uid != s.User() {
		err = filepath.WalkDir(path, func(path string, _ fs.DirEntry, err error) error { return errors.Join(err, s.own(path)) })
	}
	if err != nil {
		return nil, err
	}
	return os.Open(path)
}

// own hands a file to the plugin's user.
func (s *Sandbox) own(path string) error {
	if s.User() != s.UID {
		return nil
	}
	return os.Lchown(path, int(s.UID), int(s.UID))
}
