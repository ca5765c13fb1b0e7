package daemon

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

func wantRefusal(t *testing.T, options Options, reason string) {
	t.Helper()
	if err := Run(labtest.Context(t), options); err == nil || !strings.Contains(err.Error(), reason) {
		t.Errorf("got %v, want an error with %q", err, reason)
	}
}

func TestASecondDaemonDisturbsNothing(t *testing.T) {
	first := lonely(t)
	start(t, first)
	sameSocket, sameState := first, first
	sameSocket.Config.StateDir += "2"
	sameState.Config.API.Socket += "2"
	wantRefusal(t, sameSocket, "already running on")
	wantRefusal(t, sameState, "already running with the state directory")
	dial(t, first.Config.API.Socket)
}

func TestOnlyAStaleSocketIsReplaced(t *testing.T) {
	options := lonely(t)
	socket := options.Config.API.Socket
	labtest.Check(t, os.WriteFile(socket, []byte("notes"), 0o600))
	wantRefusal(t, options, "is not a socket")
	labtest.Check(t, os.Remove(socket))

	dead, err := net.ListenUnix("unix", &net.UnixAddr{Name: socket})
	labtest.Check(t, err)
	dead.SetUnlinkOnClose(false)
	labtest.Check(t, dead.Close())
	_, stop := start(t, options)
	info, err := os.Stat(socket)
	labtest.Check(t, err)
	if info.Mode().Perm() != 0o600 {
		t.Errorf("the socket has mode %v", info.Mode())
	}
	stop()
	if _, err := os.Stat(socket); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the socket is left behind: %v", err)
	}
}

// dialAs connects while this one thread has other IDs.
func dialAs(t *testing.T, socket string, user, group uintptr) (*topoapi.Client, error) {
	become := func(call, id uintptr) {
		const keep = ^uintptr(0)
		if _, _, errno := unix.RawSyscall(call, keep, id, keep); errno != 0 {
			t.Fatal(errno)
		}
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	become(unix.SYS_SETRESGID, group)
	defer become(unix.SYS_SETRESGID, 0)
	become(unix.SYS_SETRESUID, user)
	defer become(unix.SYS_SETRESUID, 0)
	return topoapi.Dial(t.Context(), socket)
}

func TestTheGroupMayOnlyRead(t *testing.T) {
	labtest.NeedSandbox(t)
	if err := os.Chown(t.TempDir(), 1000, 1234); err != nil {
		t.Skipf("only root can act as other users: %v", err)
	}
	options := lonely(t)
	options.Config.API.ReadOnlyGroup = "1234"
	start(t, options)
	if _, err := dialAs(t, options.Config.API.Socket, 1000, 1000); !errors.Is(err, fs.ErrPermission) {
		t.Errorf("an outsider's connection gave %v", err)
	}
	member, err := dialAs(t, options.Config.API.Socket, 1000, 1234)
	labtest.Check(t, err)
	defer func() { labtest.Check(t, member.Close()) }()
	statusOf(t, member)
	_, changing := member.SetWillingness(t.Context(), &topoapi.SetWillingnessRequest{})
	_, calling := member.CallPlugin(t.Context(), &topoapi.CallPluginRequest{Plugin: "router"})
	if status.Code(changing) != codes.PermissionDenied || status.Code(calling) != codes.PermissionDenied {
		t.Errorf("a member's calls gave %v and %v", changing, calling)
	}
}

func TestARegistrationLastsExactlyAsLongAsItsConnection(t *testing.T) {
	options := lonely(t)
	holder, _ := start(t, options)
	request := &topoapi.RegisterRequest{Registration: &topoapi.Registration{Service: 300, MaxSize: 10}}
	_, err := holder.Register(t.Context(), request)
	labtest.Check(t, err)
	for range 100 {
		next := dial(t, options.Config.API.Socket)
		if _, err := next.Register(t.Context(), request); err == nil {
			t.Fatal("the service has two publishers")
		}
		labtest.Check(t, holder.Close())
		_, err := next.Register(t.Context(), request)
		labtest.Check(t, err)
		holder = next
	}
}

func TestAWatcherThatFallsBehindGetsASnapshot(t *testing.T) {
	options := lonely(t)
	router, _ := start(t, options)
	ctx := labtest.Context(t)
	stream, err := dial(t, options.Config.API.Socket).Watch(ctx, &topoapi.WatchRequest{})
	labtest.Check(t, err)
	_, err = stream.Recv()
	labtest.Check(t, err)

	const routes, rounds = 1000, 40
	for round := range uint32(rounds) {
		request := &topoapi.SetRoutesRequest{}
		for i := range routes {
			destination := netip.PrefixFrom(netip.AddrFrom4([4]byte{10, 1, byte(i >> 8), byte(i)}), 32)
			request.Routes = append(request.Routes, &topoapi.Route{
				Destination: destination.String(), NextHop: fmt.Sprint("10.0.0.", round+2), Interface: "mesh0", Hops: round + 1,
			})
		}
		_, err := router.SetRoutes(ctx, request)
		labtest.Check(t, err)
	}

	lagged, final := false, make(map[string]bool)
	for len(final) < routes {
		batch, err := stream.Recv()
		labtest.Check(t, err)
		for _, event := range batch.GetEvents() {
			lagged = lagged || event.GetLagged()
			if route := event.GetRoute(); route.GetHops() == rounds {
				final[route.GetDestination()] = true
			}
		}
	}
	if !lagged {
		t.Error("every event was kept for a client that did not read")
	}
}

func TestIdleClientsStopNeitherHellosNorTheExit(t *testing.T) {
	options := lonely(t)
	options.Config.OLSR.Hello.Interval = 100 * time.Millisecond
	c, stop := start(t, options)
	socket := options.Config.API.Socket
	for range 50 {
		_, err := dial(t, socket).Watch(t.Context(), &topoapi.WatchRequest{})
		labtest.Check(t, err)
	}
	var last net.Conn
	for range 100 {
		mute, err := net.Dial("unix", socket)
		labtest.Check(t, err)
		t.Cleanup(func() { _ = mute.Close() })
		last = mute
	}
	if greeting, _ := io.ReadAll(last); len(greeting) > 0 {
		t.Error("a client beyond the limit was served")
	}
	hellos := 0
	for event, err := range c.Events(labtest.Context(t), &topoapi.WatchRequest{}) {
		labtest.Check(t, err)
		if event.GetKind() == topoapi.EventHelloSent {
			if hellos++; hellos == 3 {
				break
			}
		}
	}
	stop()
}
