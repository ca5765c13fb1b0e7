package pcap

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"syscall"
	"time"

	"github.com/mdlayher/packet"
	"golang.org/x/net/bpf"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// Live captures the OLSR packets that an interface sends and hears.
type Live struct {
	iface  *net.Interface
	conn   *packet.Conn
	buffer []byte
}

// Listen starts a capture on the named interface.
func Listen(name string) (*Live, error) {
	const allProtocols = 3 // only such a socket sees outgoing frames
	iface, err := net.InterfaceByName(name)
	if err != nil {
		return nil, fmt.Errorf("there is no interface %q; 'ip link' lists them", name)
	}
	filter, err := bpf.Assemble(olsrFilter())
	if err != nil {
		return nil, err
	}
	conn, err := packet.Listen(iface, packet.Datagram, allProtocols, &packet.Config{Filter: filter})
	if errors.Is(err, fs.ErrPermission) {
		return nil, fmt.Errorf("permission denied to capture on %s; run this as root, or with CAP_NET_RAW", name)
	} else if err != nil {
		return nil, fmt.Errorf("capture on %s: %w", name, err)
	}
	return &Live{iface: iface, conn: conn, buffer: make([]byte, 1<<16)}, nil
}

// olsrFilter keeps a router's forwarded traffic in the kernel. It passes IP
// packets that have OLSR's port where UDP has its destination.
func olsrFilter() []bpf.Instruction {
	return []bpf.Instruction{
		bpf.LoadExtension{Num: bpf.ExtProto},
		bpf.JumpIf{Val: etherTypeIPv4, SkipFalse: 2},
		bpf.LoadMemShift{Off: 0},
		bpf.Jump{Skip: 2},
		bpf.JumpIf{Val: etherTypeIPv6, SkipFalse: 4},
		bpf.LoadConstant{Dst: bpf.RegX, Val: ipv6HeaderSize},
		bpf.LoadIndirect{Off: 2, Size: 2},
		bpf.JumpIf{Val: wire.Port, SkipFalse: 1},
		bpf.RetConstant{Val: maxFrameSize},
		bpf.RetConstant{Val: 0},
	}
}

// Next waits for a frame, also while the interface is down. The frame's data is
// valid until the following call.
func (l *Live) Next() (Frame, error) {
	for {
		n, _, err := l.conn.ReadFrom(l.buffer)
		if !errors.Is(err, syscall.ENETDOWN) {
			return Frame{Time: time.Now(), Link: LinkRaw, Data: l.buffer[:max(n, 0)]}, err
		}
		if _, err := net.InterfaceByIndex(l.iface.Index); err != nil {
			return Frame{}, fmt.Errorf("the interface %s is gone", l.iface.Name)
		}
	}
}

// Close ends the capture, and with it a call of Next.
func (l *Live) Close() error { return l.conn.Close() }
