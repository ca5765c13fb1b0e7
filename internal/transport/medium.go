package transport

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
)

// MediumMTU is the MTU of the one interface on a stand-in medium.
const MediumMTU = 1500

// senderSize is the length of the address before each packet from the medium.
const senderSize = 16

// Medium is a connection to a process that stands in for the radio. The first
// message to it is the node's address as text, and each later one a packet. Each
// message from it is the sender's address in 16 bytes, and then a packet.
type Medium struct {
	iface  string
	conn   *net.UnixConn
	writer *writer
}

// DialMedium joins the medium at path, as the interface iface with address addr.
func DialMedium(path, iface string, addr netip.Addr) (*Medium, error) {
	conn, err := net.DialUnix("unixpacket", nil, &net.UnixAddr{Name: path})
	if err != nil {
		return nil, fmt.Errorf("join the medium: %w", err)
	}
	m := &Medium{iface: iface, conn: conn}
	if m.writer, err = newWriter(conn); err == nil {
		_, err = conn.Write([]byte(addr.String()))
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("join the medium: %w", err), conn.Close())
	}
	return m, nil
}

// Send broadcasts a packet. It never blocks.
func (m *Medium) Send(_ string, packet []byte) error { return m.writer.write(packet, nil, nil) }

// Receive puts packets into inbox until Close, or until the medium goes away.
func (m *Medium) Receive(inbox *Inbox) error {
	buffer := make([]byte, senderSize+MaxMTU)
	for {
		n, err := m.conn.Read(buffer)
		switch {
		case errors.Is(err, net.ErrClosed):
			return nil
		case err != nil:
			return fmt.Errorf("the medium has gone: %w", err)
		case n >= senderSize:
			from := netip.AddrFrom16([senderSize]byte(buffer)).Unmap()
			inbox.put(Sender{m.iface, from}, buffer[senderSize:n])
		}
	}
}

// Close leaves the medium.
func (m *Medium) Close() error { return m.conn.Close() }
