// Package machine is the I/O of the magnetic plugin: frames on interfaces,
// addresses on the loopback interface, and health checks.
package machine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"syscall"
	"time"

	"github.com/mdlayher/packet"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/plugins/magnetic/frame"
)

const (
	// UDPPort carries frames where Ethernet cannot.
	UDPPort = frame.EtherType
	// udpOverhead is that of IPv6, the larger.
	udpOverhead = 48

	receiveBuffer = 4 << 20 // the kernel grants up to net.core.rmem_max
	// sendTimeout bounds the wait for a full queue, during which the plugin stands still.
	sendTimeout = 20 * time.Millisecond
)

// Sender is where a frame came from. One of the two is set.
type Sender struct {
	Station net.HardwareAddr
	Address netip.Addr
}

// Port sends and receives frames on one interface. It is for one goroutine.
type Port struct {
	// RawErr says why an interface with an Ethernet header has to do with UDP.
	RawErr error

	iface net.Interface
	raw   *packet.Conn
	udp   *net.UDPConn
}

// OpenPort calls receive for each frame, on goroutines of its own, until the port is closed.
func OpenPort(ctx context.Context, iface *net.Interface, local netip.Addr, receive func(Sender, []byte)) (*Port, error) {
	config := net.ListenConfig{Control: func(_, _ string, conn syscall.RawConn) error {
		return control(conn, func(fd int) error {
			// A neighbour is on the link, whatever the routes say.
			return errors.Join(unix.BindToDevice(fd, iface.Name), unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_DONTROUTE, 1))
		})
	}}
	network := "udp6"
	if local.Is4() {
		network = "udp4"
	}
	conn, err := config.ListenPacket(ctx, network, netip.AddrPortFrom(scoped(local, iface), UDPPort).String())
	if err != nil {
		return nil, err
	}
	p := &Port{iface: *iface, udp: conn.(*net.UDPConn)}
	go serve(p.udp, receive)
	if len(iface.HardwareAddr) == 6 {
		if p.raw, p.RawErr = listenRaw(iface); p.RawErr == nil {
			go serve(p.raw, receive)
		}
	}
	return p, nil
}

func scoped(addr netip.Addr, iface *net.Interface) netip.Addr {
	if addr.IsLinkLocalUnicast() {
		return addr.WithZone(iface.Name)
	}
	return addr
}

func listenRaw(iface *net.Interface) (*packet.Conn, error) {
	// The socket also sees frames for other stations, where the interface does.
	filter, err := bpf.Assemble([]bpf.Instruction{
		bpf.LoadExtension{Num: bpf.ExtType},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: unix.PACKET_HOST, SkipFalse: 1},
		bpf.RetConstant{Val: frame.HeaderSize + frame.MaxMessage},
		bpf.RetConstant{Val: 0},
	})
	if err != nil {
		return nil, err
	}
	return packet.Listen(iface, packet.Datagram, frame.EtherType, &packet.Config{Filter: filter})
}

func control(conn syscall.RawConn, f func(fd int) error) (err error) {
	failure := conn.Control(func(fd uintptr) { err = f(int(fd)) })
	return cmp.Or(failure, err)
}

type socket interface {
	net.PacketConn
	syscall.Conn
}

func serve(conn socket, receive func(Sender, []byte)) {
	if raw, err := conn.SyscallConn(); err == nil {
		_ = control(raw, func(fd int) error { // a smaller buffer only loses more of a burst
			return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, receiveBuffer)
		})
	}
	buffer := make([]byte, frame.HeaderSize+frame.MaxMessage)
	for {
		n, from, err := conn.ReadFrom(buffer)
		if errors.Is(err, unix.ENETDOWN) { // reported once; the socket works again when the interface does
			continue
		} else if err != nil {
			return
		}
		switch from := from.(type) {
		case *packet.Addr:
			receive(Sender{Station: from.HardwareAddr}, buffer[:n])
		case *net.UDPAddr:
			receive(Sender{Address: from.AddrPort().Addr().Unmap().WithZone("")}, buffer[:n])
		}
	}
}

// Serves reports whether the port was opened on the interface as it is now.
func (p *Port) Serves(iface *net.Interface) bool {
	return p.iface.Index == iface.Index && p.iface.MTU == iface.MTU && p.iface.HardwareAddr.String() == iface.HardwareAddr.String()
}

// Station returns the port's Ethernet address, or nil if it takes no raw frames.
func (p *Port) Station() net.HardwareAddr {
	if p.raw == nil {
		return nil
	}
	return p.iface.HardwareAddr
}

func (p *Port) isRaw(station net.HardwareAddr) bool {
	return p.raw != nil && len(station) == len(p.iface.HardwareAddr)
}

// MTU returns the largest frame for a neighbour, whose station may be nil.
func (p *Port) MTU(station net.HardwareAddr) int {
	if p.isRaw(station) {
		return p.iface.MTU
	}
	return min(p.iface.MTU, frame.MaxMessage) - udpOverhead
}

// Send uses a raw frame if both ends take those, and UDP if not.
func (p *Port) Send(station net.HardwareAddr, addr netip.Addr, data []byte) error {
	if p.isRaw(station) {
		return p.write(p.raw, &packet.Addr{HardwareAddr: station}, data)
	}
	return p.write(p.udp, net.UDPAddrFromAddrPort(netip.AddrPortFrom(scoped(addr, &p.iface), UDPPort)), data)
}

func (p *Port) write(conn socket, to net.Addr, data []byte) error {
	err := conn.SetWriteDeadline(time.Now().Add(sendTimeout))
	if err == nil {
		_, err = conn.WriteTo(data, to)
	}
	if errors.Is(err, unix.EMSGSIZE) {
		if iface, gone := net.InterfaceByIndex(p.iface.Index); gone == nil {
			p.iface.MTU = iface.MTU
		}
	}
	if err != nil {
		return fmt.Errorf("send on %s: %w", p.iface.Name, err)
	}
	return nil
}

// Close does not wait for a call of receive that is under way.
func (p *Port) Close() {
	_ = p.udp.Close() // nothing is buffered, so nothing can be lost
	if p.raw != nil {
		_ = p.raw.Close()
	}
}
