package pluginhost

import (
	"os"
	"path/filepath"
	"testing"
)

func TestLaunchesThatFailLeaveNoDirectories(t *testing.T) {
	cfg := testConfig(t.TempDir())
	r := newRig(t, cfg, Spec{Name: "puppet", Path: "/nonexistent"})
	for range 3 {
		r.awaitFailure("no such file")
	}
	// The API's socket is there, and perhaps the directory of a launch under way.
	if left, err := os.ReadDir(filepath.Join(runtimeRoot(cfg.Socket), "puppet")); err != nil || len(left) > 2 {
		t.Errorf("left behind: %v (%v)", left, err)
	}
}
