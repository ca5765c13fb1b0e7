package kernel

import (
	"errors"
	"fmt"

	"github.com/jsimonetti/rtnetlink/v2"
	"golang.org/x/sys/unix"
)

const (
	loopbackIndex = 1
	// sourceLabel tells the daemon's address from one that the administrator added.
	sourceLabel = "lo:olsr"
)

// holdSource puts the routes' preferred source on the loopback interface, since
// the kernel refuses a route whose source is not an address of this machine.
func (f *fib) holdSource() error {
	return f.changeSource((*rtnetlink.AddressService).New, unix.EEXIST)
}

func (f *fib) releaseSource() error {
	return f.changeSource((*rtnetlink.AddressService).Delete, unix.EADDRNOTAVAIL)
}

func (f *fib) changeSource(change func(*rtnetlink.AddressService, *rtnetlink.AddressMessage) error, alreadySo error) error {
	if !f.Source.IsValid() {
		return nil
	}
	conn, err := rtnetlink.Dial(nil)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	err = change(conn.Address, &rtnetlink.AddressMessage{
		Family: f.family.number, PrefixLength: uint8(f.Source.BitLen()), Index: loopbackIndex,
		Attributes: &rtnetlink.AddressAttributes{Address: f.Source.AsSlice(), Local: f.Source.AsSlice(), Label: sourceLabel},
	})
	if err != nil && !errors.Is(err, alreadySo) {
		return fmt.Errorf("the address %v on the loopback interface: %w", f.Source, err)
	}
	return nil
}
