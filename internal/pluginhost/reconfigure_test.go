package pluginhost

import (
	"context"
	"errors"
	"strings"
	"syscall"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// Reconfigure takes only the settings that say so.
func (p *puppet) Reconfigure(_ context.Context, settings sdk.Settings) error {
	if !strings.Contains(string(settings), "# live") {
		return errors.New("not while it runs")
	}
	p.settings = settings
	return nil
}

func TestPluginTakesSettingsWithoutARestart(t *testing.T) {
	r := puppetRig(t)
	first := r.await(running)
	r.Apply([]Spec{puppetSpec("# live")})
	if got := r.call("settings"); got != "# live" || len(r.reports) > 0 {
		t.Fatalf("it has the settings %q, after %d changes of state", got, len(r.reports))
	}

	if err := syscall.Kill(int(first.Pid), syscall.SIGKILL); err != nil {
		t.Fatal(err)
	}
	second := r.await(running)
	if got := r.call("settings"); got != "# live" {
		t.Errorf("after a crash it has the settings %q", got)
	}

	r.Apply([]Spec{puppetSpec("# other")})
	if third := r.await(running); third.Pid == second.Pid || r.call("settings") != "# other" {
		t.Error("it was not restarted with the settings that it turned down")
	}
}

func TestPluginFollowsTheLogLevel(t *testing.T) {
	level := zap.NewAtomicLevelAt(zap.ErrorLevel)
	core, logs := observer.New(level)
	r := newRig(t, testConfig(t.TempDir()))
	r.cfg.Log, r.level = zap.New(core), level.String()
	r.Apply([]Spec{puppetSpec("")})
	r.await(running)

	level.SetLevel(zap.WarnLevel)
	r.Apply([]Spec{puppetSpec("")})
	r.call("log")
	eventually(t, "the warning is logged", func() bool { return logs.FilterMessageSnippet("warning").Len() > 0 })
	if len(r.reports) > 0 {
		t.Error("the plugin was restarted")
	}
}
