// Package kernel keeps Linux in step with the daemon: it writes routes, follows
// interfaces and neighbours, and sets the sysctls that forwarding needs.
package kernel

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// Offsets into a netlink message, for socket filters.
const (
	offsetType   = 4
	offsetSender = 12
)

// The verdicts of a socket filter.
var (
	pass = bpf.RetConstant{Val: 1<<32 - 1}
	drop = bpf.RetConstant{Val: 0}
)

// addressFamily holds the kernel's numbers for an IP version.
type addressFamily struct {
	number                   uint8
	addressGroup, routeGroup uint32
	unspecified              netip.Addr
}

func familyOf(f wire.Family) addressFamily {
	if f == wire.IPv4 {
		return addressFamily{unix.AF_INET, unix.RTMGRP_IPV4_IFADDR, unix.RTMGRP_IPV4_ROUTE, netip.IPv4Unspecified()}
	}
	return addressFamily{unix.AF_INET6, unix.RTMGRP_IPV6_IFADDR, unix.RTMGRP_IPV6_ROUTE, netip.IPv6Unspecified()}
}

// addr converts an attribute, which gives the zero address if it is absent.
func (f addressFamily) addr(ip net.IP) netip.Addr {
	addr, _ := netip.AddrFromSlice(ip)
	if f.number == unix.AF_INET {
		return addr.Unmap()
	}
	return addr
}

// subscribe opens a socket for the notifications of groups that pass filter.
func subscribe(groups uint32, filter []bpf.Instruction) (*netlink.Conn, error) {
	program, err := bpf.Assemble(filter)
	if err != nil {
		return nil, err
	}
	conn, err := netlink.Dial(unix.NETLINK_ROUTE, &netlink.Config{Groups: groups})
	if err != nil {
		return nil, fmt.Errorf("listen to the kernel: %w", err)
	}
	// The filter only saves wake-ups, so a kernel without filters is no obstacle.
	_ = conn.SetBPF(program)
	return conn, nil
}

// listen passes notifications to handle until ctx is done, and then closes conn.
// It calls lost when some may have been missed.
func listen(ctx context.Context, conn *netlink.Conn, handle func(netlink.Message), lost func()) {
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	for ctx.Err() == nil {
		messages, err := conn.Receive()
		for _, m := range messages {
			handle(m)
		}
		if err == nil {
			continue
		}
		lost()
		if !errors.Is(err, unix.ENOBUFS) {
			sleep(ctx, time.Second)
		}
	}
}

// loaded16 and loaded32 give what a filter reads from a field that holds v:
// netlink uses the host's byte order, and filters the network's.
func loaded16(v uint16) uint32 {
	return uint32(binary.BigEndian.Uint16(binary.NativeEndian.AppendUint16(nil, v)))
}

func loaded32(v uint32) uint32 {
	return binary.BigEndian.Uint32(binary.NativeEndian.AppendUint32(nil, v))
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
