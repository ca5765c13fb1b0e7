package firewall

import (
	"errors"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/sys/unix"
)

func TestOnlyALoadingKernelIsWaitedFor(t *testing.T) {
	for _, c := range []struct {
		name          string
		refusal, want error
		lasts, took   time.Duration
	}{
		{"the module loads", unix.ECONNREFUSED, nil, time.Second, time.Second},
		{"it never does", unix.ECONNREFUSED, unix.ECONNREFUSED, time.Hour, loadPatience + loadPause},
		{"another error", unix.EPERM, unix.EPERM, time.Second, 0},
	} {
		t.Run(c.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				start := time.Now()
				err := onceLoaded(func() error {
					if time.Since(start) < c.lasts {
						return os.NewSyscallError("sendmsg", c.refusal)
					}
					return nil
				})
				if took := time.Since(start); !errors.Is(err, c.want) || took != c.took {
					t.Errorf("got %v after %v, want %v after %v", err, took, c.want, c.took)
				}
			})
		})
	}
}
