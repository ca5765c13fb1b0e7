package daemon

import (
	"context"
	"fmt"
	"sync"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/internal/node"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// notify tells systemd of the daemon's state, if systemd has started it.
func notify(state string) error {
	_, err := systemd.SdNotify(false, state)
	return err
}

// watchdogs feeds systemd's watchdog and the watchdog file. Each beat passes
// through the loop, so both starve when routing hangs, and only then.
type watchdogs struct {
	stop    context.CancelFunc
	running sync.WaitGroup
}

// feedWatchdogs starts to feed them by the present settings.
func (d *daemon) feedWatchdogs() {
	_ = d.watchdogs.Close() // it never fails
	ctx, stop := context.WithCancel(context.Background())
	d.watchdogs.stop = stop
	if timeout, _ := systemd.SdWatchdogEnabled(false); timeout > 0 {
		d.watchdogs.running.Go(func() {
			d.beat(ctx, timeout/3, func() error { return notify(systemd.SdNotifyWatchdog) })
		})
	}
	if w := d.Config.Watchdog; w.File != "" {
		d.watchdogs.running.Go(func() {
			d.beat(ctx, w.Interval, func() error {
				return sdk.WriteFile(w.File, fmt.Appendln(nil, time.Now().Unix()), 0o644)
			})
		})
	}
}

func (d *daemon) beat(ctx context.Context, interval time.Duration, feed func() error) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for failing := false; ; {
		d.tell(func(*node.Node) {})
		err := feed()
		if err != nil && !failing {
			d.Log.Warn("cannot feed a watchdog; will keep trying", zap.Error(err))
		}
		failing = err != nil
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

// Close stops the feeding.
func (w *watchdogs) Close() error {
	if w.stop != nil {
		w.stop()
	}
	w.running.Wait()
	return nil
}

// announceReady runs once the API answers.
func (d *daemon) announceReady() {
	d.parts = append(d.parts, &d.watchdogs)
	d.feedWatchdogs()
	if err := notify(systemd.SdNotifyReady); err != nil {
		d.Log.Warn("cannot tell systemd that the daemon runs", zap.Error(err))
	}
	if d.Ready == nil {
		return
	}
	if err := d.Ready(); err != nil {
		d.fail(err)
	}
}

func announceStopping() { _ = notify(systemd.SdNotifyStopping) } // systemd learns of the exit anyway
