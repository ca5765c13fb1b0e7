package daemon

import (
	"context"
	"net"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
)

func TestTellsSystemd(t *testing.T) {
	options := lonely(t)
	path := filepath.Join(filepath.Dir(options.Config.API.Socket), "notify")
	manager, err := net.ListenPacket("unixgram", path)
	labtest.Check(t, err)
	defer func() { labtest.Check(t, manager.Close()) }()
	labtest.Check(t, manager.SetDeadline(time.Now().Add(labtest.Patience)))
	t.Setenv("NOTIFY_SOCKET", path)
	t.Setenv("WATCHDOG_USEC", "600000")
	heard := map[string]int{}
	await := func(state string, count int) {
		for buffer := make([]byte, 64); heard[state] < count; {
			n, _, err := manager.ReadFrom(buffer)
			labtest.Check(t, err)
			heard[string(buffer[:n])]++
		}
	}
	_, stop := start(t, options)
	await("READY=1", 1)
	await("WATCHDOG=1", 2)
	stop()
	await("STOPPING=1", 1)
}

func TestAStuckLoopStarvesTheWatchdog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := &daemon{Options: Options{Log: zap.NewNop()}, loop: &loop{calls: make(chan call), closing: make(chan struct{})}}
		ctx, cancel := context.WithCancel(t.Context())
		fed := make(chan struct{}, 100)
		go d.beat(ctx, time.Second, func() error {
			fed <- struct{}{}
			return nil
		})
		for range 3 {
			(<-d.calls).done <- nil
		}
		time.Sleep(time.Minute)
		if len(fed) != 3 {
			t.Errorf("fed %d times by a loop that answered 3 times", len(fed))
		}
		cancel()
		close(d.closing)
	})
}
