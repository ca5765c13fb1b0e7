package dns

import (
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"go.uber.org/zap"
)

// The test's own process plays dnsmasq.
func TestTheReaderOfTheHostsFileIsSignalled(t *testing.T) {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)
	m, dir := newMesh(t), t.TempDir()
	s := settings{Zone: "mesh", HostsFile: filepath.Join(dir, "hosts"), SighupPIDFile: filepath.Join(dir, "dnsmasq.pid")}
	m.must(os.WriteFile(s.SighupPIDFile, fmt.Appendln(nil, os.Getpid()), 0o600))
	w := &fileWriter{settings: s, index: m.join("10.0.0.1", named("alpha")).plugin.index, log: zap.NewNop()}
	w.write()
	select {
	case <-hangups:
	case <-time.After(30 * time.Second):
		t.Error("no SIGHUP came")
	}
}
