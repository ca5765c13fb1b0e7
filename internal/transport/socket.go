package transport

import (
	"errors"
	"net"
	"net/netip"

	"golang.org/x/net/bpf"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"
)

// trafficClass is "network control", as olsrd sends it.
const trafficClass = 192

// socket is what differs between the IP versions.
type socket interface {
	ReadBatch(messages []ipv4.Message, flags int) (int, error)
	JoinGroup(iface *net.Interface, group net.Addr) error
	LeaveGroup(iface *net.Interface, group net.Addr) error

	// configure sets the socket's options.
	configure(w *writer) error
	// controlBuffer has room for a received packet's control messages.
	controlBuffer() []byte
	// arrivedOn returns the index of the interface that control names, or zero.
	arrivedOn(control []byte) int
	// address returns what sends a packet from e to its destination.
	address(e Endpoint) (control []byte, to unix.Sockaddr)
	// everyone is the destination if an endpoint has none.
	everyone() netip.Addr
}

type socket4 struct {
	*ipv4.PacketConn
	received ipv4.ControlMessage
}

func (s *socket4) configure(w *writer) error {
	// No option keeps broadcasts from coming back, but a filter spares the
	// wake-up. Without one they are dropped by their source address.
	if filter, err := bpf.Assemble([]bpf.Instruction{
		bpf.LoadExtension{Num: bpf.ExtType},
		bpf.JumpIf{Val: unix.PACKET_LOOPBACK, SkipTrue: 1},
		bpf.RetConstant{Val: 1<<32 - 1},
		bpf.RetConstant{Val: 0},
	}); err == nil {
		_ = s.SetBPF(filter)
	}
	var fragment error
	err := w.raw.Control(func(fd uintptr) {
		fragment = unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_MTU_DISCOVER, unix.IP_PMTUDISC_DONT)
	})
	return errors.Join(err, fragment,
		s.SetTOS(trafficClass), s.SetMulticastLoopback(false), s.SetControlMessage(ipv4.FlagInterface, true))
}

func (*socket4) controlBuffer() []byte { return ipv4.NewControlMessage(ipv4.FlagInterface) }

func (s *socket4) arrivedOn(control []byte) int {
	s.received.IfIndex = 0
	if s.received.Parse(control) != nil {
		return 0
	}
	return s.received.IfIndex
}

func (*socket4) address(e Endpoint) ([]byte, unix.Sockaddr) {
	control := ipv4.ControlMessage{IfIndex: e.Index, Src: e.Source.AsSlice()}
	return control.Marshal(), &unix.SockaddrInet4{Port: Port, Addr: e.Destination.As4()}
}

func (*socket4) everyone() netip.Addr { return netip.MustParseAddr("255.255.255.255") }

type socket6 struct {
	*ipv6.PacketConn
	received ipv6.ControlMessage
}

func (s *socket6) configure(*writer) error {
	return errors.Join(
		s.SetTrafficClass(trafficClass), s.SetMulticastLoopback(false), s.SetControlMessage(ipv6.FlagInterface, true))
}

func (*socket6) controlBuffer() []byte { return ipv6.NewControlMessage(ipv6.FlagInterface) }

func (s *socket6) arrivedOn(control []byte) int {
	s.received.IfIndex = 0
	if s.received.Parse(control) != nil {
		return 0
	}
	return s.received.IfIndex
}

func (*socket6) address(e Endpoint) ([]byte, unix.Sockaddr) {
	control := ipv6.ControlMessage{IfIndex: e.Index, Src: e.Source.AsSlice()}
	return control.Marshal(), &unix.SockaddrInet6{Port: Port, Addr: e.Destination.As16(), ZoneId: uint32(e.Index)}
}

// everyone is the group of all MANET routers (RFC 5498).
func (*socket6) everyone() netip.Addr { return netip.MustParseAddr("ff02::6d") }
