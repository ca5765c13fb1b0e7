package firewall

import (
	"errors"
	"time"

	"golang.org/x/sys/unix"
)

const (
	loadPatience = 5 * time.Second
	loadPause    = 20 * time.Millisecond
)

// onceLoaded repeats a first transaction while the kernel refuses the connection.
// It does so while another process has it load nfnetlink: sockets can be opened
// before the module has reached every network namespace.
func onceLoaded(transact func() error) error {
	for deadline := time.Now().Add(loadPatience); ; time.Sleep(loadPause) {
		if err := transact(); !errors.Is(err, unix.ECONNREFUSED) || time.Now().After(deadline) {
			return err
		}
	}
}
