package transport

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// Port is OLSR's UDP port.
const Port = 698

const (
	readBatch = 4
	// socketBuffer holds a burst of fragments. The kernel may grant less.
	socketBuffer = 1 << 20
)

// Endpoint is how packets are sent on an interface.
type Endpoint struct {
	Name   string
	Index  int
	Source netip.Addr
	// Destination, if zero, is 255.255.255.255 or ff02::6d.
	Destination netip.Addr
}

type attachment struct {
	Endpoint
	control []byte
	to      unix.Sockaddr
}

// UDP is one socket that serves all interfaces. Receive runs on a goroutine of
// its own; the other methods belong to one other.
type UDP struct {
	conn   *net.UDPConn
	socket socket
	writer *writer

	mu       sync.Mutex // for changes, and for Receive
	attached map[string]attachment
}

// ListenUDP opens OLSR's port.
func ListenUDP(family wire.Family) (*UDP, error) {
	conn, err := net.ListenUDP(fmt.Sprintf("udp%d", family), &net.UDPAddr{Port: Port})
	if err != nil {
		return nil, err
	}
	u := &UDP{conn: conn, attached: make(map[string]attachment)}
	if family == wire.IPv4 {
		u.socket = &socket4{PacketConn: ipv4.NewPacketConn(conn)}
	} else {
		u.socket = &socket6{PacketConn: ipv6.NewPacketConn(conn)}
	}
	if u.writer, err = newWriter(conn); err == nil {
		err = errors.Join(u.socket.configure(u.writer), conn.SetReadBuffer(socketBuffer), conn.SetWriteBuffer(socketBuffer))
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("set up the OLSR socket: %w", err), conn.Close())
	}
	return u, nil
}

// Attach starts to use an interface, in place of any of the same name.
func (u *UDP) Attach(e Endpoint) error {
	u.Detach(e.Name)
	if !e.Destination.IsValid() {
		e.Destination = u.socket.everyone()
	}
	if e.Destination.IsMulticast() {
		if err := u.socket.JoinGroup(e.membership()); err != nil {
			return fmt.Errorf("join %s: %w", e.Destination, err)
		}
	}
	control, to := u.socket.address(e)
	u.mu.Lock()
	defer u.mu.Unlock()
	u.attached[e.Name] = attachment{e, control, to}
	return nil
}

// Detach stops using an interface.
func (u *UDP) Detach(name string) {
	if a := u.attached[name]; a.Destination.IsMulticast() {
		_ = u.socket.LeaveGroup(a.membership()) // the interface may be gone
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	delete(u.attached, name)
}

func (e Endpoint) membership() (*net.Interface, net.Addr) {
	return &net.Interface{Index: e.Index}, &net.UDPAddr{IP: e.Destination.AsSlice()}
}

// Send broadcasts a packet on an interface. It never blocks.
func (u *UDP) Send(iface string, packet []byte) error {
	a, ok := u.attached[iface]
	if !ok {
		return unix.ENETDOWN
	}
	return u.writer.write(packet, a.control, a.to)
}

// Receive puts the packets of attached interfaces into inbox, until Close.
func (u *UDP) Receive(inbox *Inbox) error {
	messages := make([]ipv4.Message, readBatch)
	for i := range messages {
		messages[i] = ipv4.Message{Buffers: [][]byte{make([]byte, MaxMTU)}, OOB: u.socket.controlBuffer()}
	}
	for {
		n, err := u.socket.ReadBatch(messages, 0)
		switch {
		case errors.Is(err, net.ErrClosed):
			return nil
		case errors.Is(err, unix.EINTR), errors.Is(err, unix.ENOMEM):
			continue
		case err != nil:
			return fmt.Errorf("receive OLSR packets: %w", err)
		}
		for _, m := range messages[:n] {
			if from, ok := u.sender(m); ok {
				inbox.put(from, m.Buffers[0][:m.N])
			}
		}
	}
}

// sender refuses packets from other interfaces, and the node's own, which two
// of its radios on one channel hear.
func (u *UDP) sender(m ipv4.Message) (from Sender, ok bool) {
	source, ok := m.Addr.(*net.UDPAddr)
	if !ok {
		return Sender{}, false
	}
	from.Addr = source.AddrPort().Addr().Unmap().WithZone("")
	index := u.socket.arrivedOn(m.OOB[:m.NN])
	u.mu.Lock()
	defer u.mu.Unlock()
	for _, a := range u.attached {
		if a.Source == from.Addr {
			return Sender{}, false
		}
		if a.Index == index {
			from.Interface = a.Name
		}
	}
	return from, from.Interface != ""
}

// Close frees the port.
func (u *UDP) Close() error { return u.conn.Close() }
