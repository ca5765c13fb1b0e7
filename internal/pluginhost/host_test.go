package pluginhost

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

func signal(t *testing.T, pid uint32, sig syscall.Signal) {
	t.Helper()
	if err := syscall.Kill(int(pid), sig); err != nil {
		t.Fatal(err)
	}
}

func TestLifeOfAPlugin(t *testing.T) {
	for name, subdir := range map[string]string{"short": "", "too long for a socket": strings.Repeat("long", 40)} {
		t.Run(name, func(t *testing.T) {
			dir := filepath.Join(t.TempDir(), subdir)
			r := newRig(t, testConfig(dir), puppetSpec(""))
			if r.call("snapshot") != "true" {
				t.Error("a command came before the snapshot")
			}
			p := r.await(running)
			if p.Name != "puppet" || p.Version != "1.2" || p.Restarts != 0 {
				t.Errorf("state: %v", p)
			}
			if info, err := os.Stat(dir + "/api.sock.d/puppet"); err != nil || info.Mode().Perm() != 0o700 {
				t.Errorf("runtime directory: %v, %v", info, err)
			}
			r.Close()
			r.await(stopped)
			if _, err := os.Stat(dir + "/plugins/puppet/farewell"); err != nil {
				t.Errorf("the shell did not finish: %v", err)
			}
			if _, err := os.Stat(dir + "/api.sock.d"); err == nil || !ended(int(p.Pid)) {
				t.Error("the runtime directory or the process is left")
			}
		})
	}
}

func TestCalls(t *testing.T) {
	t.Setenv("SECRET", "of the daemon")
	r := puppetRig(t)
	if env := r.call("env"); strings.Contains(env, "SECRET") || !strings.Contains(env, topoapi.SocketEnv) {
		t.Errorf("environment:\n%s", env)
	}
	if echo, err := r.try("echo", make([]byte, 5<<20)); len(echo) != 5<<20 {
		t.Errorf("5 MiB came back as %d bytes: %v", len(echo), err)
	}
	if _, err := r.try("dance", nil); status.Convert(err).Message() != "no such command" {
		t.Errorf("unknown command: %v", err)
	}
	if _, err := r.Call(t.Context(), &topoapi.CallPluginRequest{Plugin: "other"}); status.Code(err) != codes.NotFound {
		t.Errorf("unknown plugin: %v", err)
	}
}

func TestOutputIsLogged(t *testing.T) {
	r := puppetRig(t)
	r.call("log")
	logs := func() *observer.ObservedLogs { return r.logs.FilterField(zap.String("plugin", "puppet")) }
	eventually(t, "both lines are logged", func() bool {
		return logs().FilterMessage("plain text").Len() == 1 &&
			logs().FilterMessage("a [2Jwarning").FilterLevelExact(zap.WarnLevel).FilterFieldKey("count").Len() == 1
	})
}

func TestOutputCannotHarmTheDaemon(t *testing.T) {
	core, logs := observer.New(zap.InfoLevel)
	w := &logWriter{log: zap.New(core)}
	fmt.Fprintln(w, `{"level":"fatal","msg":"the end"}`)
	fmt.Fprintln(w, strings.Repeat("x", 10*maxLine))
	if all := logs.All(); len(all) != 2 || all[0].Level != zap.ErrorLevel || len(all[1].Message) != maxLine {
		t.Errorf("logged %.200v", all)
	}
}

func TestFailuresAreExplainedAndMended(t *testing.T) {
	r := puppetRig(t)
	signal(t, r.await(running).Pid, syscall.SIGKILL)
	r.awaitFailure("signal: killed")
	for command, reason := range map[string]string{"fail": "out of luck (exit status 1)", "panic": "panic: lost its head"} {
		r.await(running)
		if _, err := r.try(command, nil); err == nil {
			t.Errorf("%s was answered", command)
		}
		r.awaitFailure(reason)
	}
	if p := r.await(running); p.Restarts != 3 {
		t.Errorf("state: %v", p)
	}
}

func TestAStuckPluginIsReplaced(t *testing.T) {
	for name, jam := range map[string]func(*testing.T, *rig, uint32){
		"stopped": func(t *testing.T, _ *rig, pid uint32) { signal(t, pid, syscall.SIGSTOP) },
		"wedged":  func(_ *testing.T, r *rig, _ uint32) { r.call("wedge") },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			cfg := testConfig(t.TempDir())
			cfg.HealthInterval, cfg.HealthTimeout = 50*time.Millisecond, 2*time.Second
			r := newRig(t, cfg, puppetSpec(""))
			pid := r.await(running).Pid
			jam(t, r, pid)
			r.awaitFailure("health check")
			if r.await(running); !ended(int(pid)) {
				t.Error("the old process is left")
			}
		})
	}
}

func TestCloseEndsAStoppedPluginAndItsChildren(t *testing.T) {
	t.Parallel()
	r := puppetRig(t)
	pid := r.await(running).Pid
	grandchild, _ := strconv.Atoi(r.call("spawn"))
	signal(t, pid, syscall.SIGSTOP)
	r.Close()
	eventually(t, "both have ended", func() bool { return ended(int(pid)) && ended(grandchild) })
}

func TestBadLaunches(t *testing.T) {
	script := func(text string) Spec { return Spec{Name: "puppet", Path: "/bin/sh", Args: []string{"sh", "-c", text}} }
	for reason, spec := range map[string]Spec{
		"no such file":                    {Name: "puppet", Path: "/nonexistent"},
		"cannot be a plugin's name":       Bundled("../puppet", ""),
		"will not start":                  puppetSpec("refuse = true"),
		"no python (exit status 3)":       script("echo no python >&2; exit 3"),
		"does not seem to be an olsrd-go": script("echo hello; sleep 60"),
		"incompatible API version":        script("echo '1|9|unix|x|grpc'; sleep 60"),
		"must use a Unix socket":          script("echo '1|1|tcp|127.0.0.1:0|grpc'; sleep 60"),
	} {
		t.Run(reason, func(t *testing.T) { newRig(t, testConfig(t.TempDir()), spec).awaitFailure(reason) })
	}
	t.Run("hang", func(t *testing.T) {
		cfg := testConfig(t.TempDir())
		cfg.StartTimeout = 200 * time.Millisecond
		newRig(t, cfg, script("sleep 60")).awaitFailure("did not start within")
	})
}

func TestACrashLoopBacksOff(t *testing.T) {
	r := newRig(t, testConfig(t.TempDir()), puppetSpec("refuse = true"))
	for range 3 {
		r.await(backoff)
	}
	if _, err := r.try("echo", nil); !strings.Contains(fmt.Sprint(err), "will not start") {
		t.Errorf("call: %v", err)
	}
	for i, want := range []time.Duration{0, firstPause, 2 * firstPause} {
		if got := r.logs.FilterMessage("plugin failed").All()[i].ContextMap()["restart_in"]; got != want {
			t.Errorf("pause %d is %v, want %v", i, got, want)
		}
	}
}

func TestApplyRestartsOnlyWhatChanged(t *testing.T) {
	r := puppetRig(t)
	pid := int(r.await(running).Pid)
	if r.Apply([]Spec{puppetSpec("")}); ended(pid) {
		t.Error("an unchanged plugin was stopped")
	}
	if r.Apply([]Spec{puppetSpec("refuse = false")}); !ended(pid) {
		t.Error("a changed plugin runs on")
	}
	r.await(running)
}

func TestAPluginEndsWithItsConnection(t *testing.T) {
	cfg, servers := testConfig(t.TempDir()), make(chan *grpc.Server, 1)
	cfg.Serve = func(_ string, _ *topoapi.Needs, l net.Listener) {
		serveEmptyNode(l, func(s *grpc.Server) { servers <- s })
	}
	r := newRig(t, cfg, puppetSpec(""))
	r.await(running)
	(<-servers).Stop()
	r.awaitFailure("lost the daemon")
}

func TestAPluginOutlivesTheDaemonsThreads(t *testing.T) {
	r := puppetRig(t)
	pid := r.await(running).Pid
	var locked, exited sync.WaitGroup
	locked.Add(50)
	for range 50 {
		exited.Go(func() { // takes an idle thread, and ends it
			runtime.LockOSThread()
			locked.Done()
			locked.Wait()
		})
	}
	exited.Wait()
	if r.call("echo"); ended(int(pid)) {
		t.Error("the plugin died")
	}
}

func TestAKilledDaemonLeavesNoOrphan(t *testing.T) {
	daemon := exec.CommandContext(t.Context(), "/proc/self/exe", "daemon", t.TempDir())
	out, err := daemon.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := daemon.Start(); err != nil {
		t.Fatal(err)
	}
	var pid uint32
	if _, err := fmt.Fscan(out, &pid); err != nil {
		t.Fatal(err)
	}
	signal(t, pid, syscall.SIGSTOP)
	signal(t, uint32(daemon.Process.Pid), syscall.SIGKILL)
	_ = daemon.Wait() // reports the signal
	eventually(t, "the plugin has ended", func() bool { return ended(int(pid)) })
}

func BenchmarkLaunchAndStop(b *testing.B) {
	r := newRig(b, testConfig(b.TempDir()))
	for b.Loop() {
		r.Apply([]Spec{puppetSpec("")})
		r.await(running)
		r.Close()
	}
}
