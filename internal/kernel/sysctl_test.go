package kernel

import (
	"os"
	"path/filepath"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest"
	"go.uber.org/zap/zaptest/observer"
	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

const forwarding6 = "net/ipv6/conf/all/forwarding"

func setValues(t *testing.T, settings ...setting) {
	t.Helper()
	labtest.NeedSandbox(t)
	for _, s := range settings {
		labtest.Check(t, os.WriteFile(filepath.Join(sysctlRoot, s.Name), []byte(s.Value), 0))
	}
}

func wantValues(t *testing.T, settings ...setting) {
	t.Helper()
	for _, s := range settings {
		if got, err := readValue(filepath.Join(sysctlRoot, s.Name)); got != s.Value {
			t.Errorf("%s = %q (%v), want %s", s.Name, got, err, s.Value)
		}
	}
}

func TestSysctlsAreRestoredAfterACrash(t *testing.T) {
	withInterface(t)
	before := []setting{
		{"net/ipv4/ip_forward", "0"},
		{"net/ipv4/conf/all/accept_redirects", "0"},
		{"net/ipv4/conf/all/rp_filter", "1"},
		{"net/ipv4/conf/mesh0/rp_filter", "2"},
		{"net/ipv4/conf/mesh0/send_redirects", "1"},
		{"net/ipv4/conf/mesh0/forwarding", "0"},
	}
	setValues(t, before...)
	file := filepath.Join(t.TempDir(), "sysctls.json")
	SetSysctls(wire.IPv4, file, zaptest.NewLogger(t)).SetInterface("mesh0")
	wantValues(t, meshSettings("all")...)
	wantValues(t, meshSettings("mesh0")...)
	wantValues(t, setting{"net/ipv4/ip_forward", "1"})

	next := SetSysctls(wire.IPv4, file, zaptest.NewLogger(t))
	next.SetInterface("mesh0")
	next.SetInterface("gone0")
	labtest.Check(t, next.Close())
	wantValues(t, before...)
}

func TestSysctlsOfAnotherBootAreNotRestored(t *testing.T) {
	setValues(t, setting{forwarding6, "1"})
	file := filepath.Join(t.TempDir(), "sysctls.json")
	labtest.Check(t, journal{journalVersion, "another boot", []setting{{forwarding6, "0"}}}.save(file))
	labtest.Check(t, SetSysctls(wire.IPv6, file, zaptest.NewLogger(t)).Close())
	wantValues(t, setting{forwarding6, "1"})
	setValues(t, setting{forwarding6, "0"})
}

func TestReadOnlySysctlsGiveAWarning(t *testing.T) {
	setValues(t, setting{forwarding6, "0"})
	root := t.TempDir()
	labtest.Check(t, unix.Mount(sysctlRoot, root, "", unix.MS_BIND|unix.MS_REC, ""))
	defer func() { labtest.Check(t, unix.Unmount(root, unix.MNT_DETACH)) }()
	labtest.Check(t, unix.MountSetattr(unix.AT_FDCWD, root, 0, &unix.MountAttr{Attr_set: unix.MOUNT_ATTR_RDONLY}))

	core, logs := observer.New(zap.WarnLevel)
	labtest.Check(t, setSysctls(root, wire.IPv6, filepath.Join(t.TempDir(), "sysctls.json"), zap.New(core)).Close())
	if logs.Filter(func(e observer.LoggedEntry) bool { return e.ContextMap()["needed"] != nil }).Len() != 1 {
		t.Errorf("want one warning that names the sysctls, got %v", logs.All())
	}
}
