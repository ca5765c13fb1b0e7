package lab

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"runtime"
	"strings"
	"time"

	"github.com/jsimonetti/rtnetlink/v2"
	"golang.org/x/sys/unix"
)

const (
	loopbackIndex   = 1
	threadNamespace = "/proc/thread-self/ns/net"
)

// namespace is a network namespace, and a netlink socket within it.
type namespace struct {
	file *os.File
	rtnl *rtnetlink.Conn
}

// newNamespace makes a namespace, and sets those of the sysctls that the kernel has.
func newNamespace(sysctls map[string]string) (*namespace, error) {
	ns := &namespace{}
	err := away(func() error { return unix.Unshare(unix.CLONE_NEWNET) }, func() (err error) {
		for name, value := range sysctls {
			if err := os.WriteFile(sysctlPath(name), []byte(value), 0); err != nil && !errors.Is(err, os.ErrNotExist) {
				return err
			}
		}
		if ns.file, err = os.Open(threadNamespace); err != nil {
			return err
		}
		if ns.rtnl, err = rtnetlink.Dial(nil); err != nil {
			closeAll(ns.file)
		}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("make a network namespace: %w", err)
	}
	return ns, nil
}

func (ns *namespace) close() { closeAll(ns.rtnl, ns.file) }

func (ns *namespace) do(f func() error) error {
	return away(func() error { return enter(ns.file) }, f)
}

func enter(ns *os.File) error { return unix.Setns(int(ns.Fd()), unix.CLONE_NEWNET) }

// away runs f on a thread that leave has moved to another network namespace.
func away(leave, f func() error) error {
	runtime.LockOSThread()
	home, err := os.Open(threadNamespace)
	if err != nil {
		runtime.UnlockOSThread()
		return err
	}
	defer closeAll(home)
	if err := leave(); err != nil {
		runtime.UnlockOSThread()
		return err
	}
	defer func() {
		// A thread that cannot return stays locked, and ends with its goroutine.
		if enter(home) == nil {
			runtime.UnlockOSThread()
		}
	}()
	return f()
}

func sysctlPath(name string) string { return "/proc/sys/" + strings.ReplaceAll(name, ".", "/") }

func setUp(conn *rtnetlink.Conn, index uint32, up bool) error {
	msg := &rtnetlink.LinkMessage{Index: index, Change: unix.IFF_UP}
	if up {
		msg.Flags = unix.IFF_UP
	}
	return conn.Link.Set(msg)
}

// awaitOperating waits until devices pass frames. The kernel acts on a new
// carrier in the background, which on a busy machine takes a while.
func (ns *namespace) awaitOperating(indexes ...uint32) error {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	return AwaitEach(ctx, indexes, func(index uint32) error {
		link, err := ns.rtnl.Link.Get(index)
		if err == nil && link.Attributes.OperationalState != rtnetlink.OperStateUp {
			return fmt.Errorf("%s has not come up", link.Attributes.Name)
		}
		return err
	})
}

func addressMessage(index uint32, addr netip.Addr) *rtnetlink.AddressMessage {
	ip := net.IP(addr.AsSlice())
	msg := &rtnetlink.AddressMessage{
		Family: unix.AF_INET, PrefixLength: uint8(addr.BitLen()), Index: index,
		Attributes: &rtnetlink.AddressAttributes{Address: ip, Local: ip},
	}
	if addr.Is6() {
		msg.Family, msg.Attributes.Flags = unix.AF_INET6, unix.IFA_F_NODAD
	}
	return msg
}
