package pcap

import (
	"encoding/binary"
	"fmt"
	"io"
	"net/netip"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// networkControl is the traffic class that OLSR is sent with.
const networkControl = 0xc0

// Writer writes OLSR packets to a pcap file, as an Ethernet would carry them.
type Writer struct {
	w      io.Writer
	record []byte
}

// NewWriter writes the file's header. It does no buffering of its own.
func NewWriter(w io.Writer) (*Writer, error) {
	const majorVersion, minorVersion = 2, 4
	header := []uint32{magicMicroseconds, minorVersion<<16 | majorVersion, 0, 0, maxFrameSize, uint32(LinkEthernet)}
	return &Writer{w: w}, binary.Write(w, binary.LittleEndian, header)
}

// WritePacket records that from broadcast an OLSR packet at the given time,
// which must not be before 1970.
func (w *Writer) WritePacket(at time.Time, from netip.Addr, packet []byte) error {
	const recordHeaderSize, maxPacketSize = 16, 65507
	if len(packet) > maxPacketSize {
		return fmt.Errorf("a packet of %d bytes does not fit a datagram", len(packet))
	}
	w.record = append(w.record[:0], make([]byte, recordHeaderSize)...)
	w.record = appendFrame(w.record, from, packet)
	size := uint32(len(w.record) - recordHeaderSize)
	for i, field := range [...]uint32{uint32(at.Unix()), uint32(at.Nanosecond() / 1000), size, size} {
		binary.LittleEndian.PutUint32(w.record[4*i:], field)
	}
	_, err := w.w.Write(w.record)
	return err
}

func appendFrame(b []byte, from netip.Addr, packet []byte) []byte {
	udpSize := udpHeaderSize + len(packet)
	if from.Is4() {
		b = appendEthernet(b, [6]byte{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}, from, etherTypeIPv4)
		b = appendIPv4(b, from, udpSize)
	} else {
		b = appendEthernet(b, [6]byte{0x33, 0x33, 5: 0x6d}, from, etherTypeIPv6)
		b = appendIPv6(b, from, udpSize)
	}
	// Both IP headers end with the addresses that the UDP checksum covers.
	addresses, udp := len(b)-2*from.BitLen()/8, len(b)
	b = binary.BigEndian.AppendUint32(b, wire.Port<<16|wire.Port)
	b = binary.BigEndian.AppendUint32(b, uint32(udpSize)<<16)
	b = append(b, packet...)
	sum := checksum(uint32(protocolUDP+udpSize), b[addresses:])
	if sum == 0 {
		sum = 0xffff // zero would mean "no checksum"
	}
	binary.BigEndian.PutUint16(b[udp+6:], sum)
	return b
}

// appendEthernet makes up a locally administered source from the IP address.
func appendEthernet(b []byte, to [6]byte, from netip.Addr, etherType uint16) []byte {
	addr := from.As16()
	b = append(append(b, to[:]...), 0x02, 0)
	return binary.BigEndian.AppendUint16(append(b, addr[12:]...), etherType)
}

func appendIPv4(b []byte, from netip.Addr, udpSize int) []byte {
	const dontFragment, ttl = 0x40, 1
	start := len(b)
	b = binary.BigEndian.AppendUint16(append(b, 0x45, networkControl), uint16(ipv4HeaderSize+udpSize))
	b = append(b, 0, 0, dontFragment, 0, ttl, protocolUDP, 0, 0)
	b = append(wire.AppendAddr(b, from), 255, 255, 255, 255)
	binary.BigEndian.PutUint16(b[start+10:], checksum(0, b[start:]))
	return b
}

func appendIPv6(b []byte, from netip.Addr, udpSize int) []byte {
	const hopLimit = 1
	b = binary.BigEndian.AppendUint32(b, 6<<28|networkControl<<20)
	b = append(binary.BigEndian.AppendUint16(b, uint16(udpSize)), protocolUDP, hopLimit)
	group := [16]byte{0xff, 0x02, 15: 0x6d}
	return append(wire.AppendAddr(b, from), group[:]...)
}

// checksum is the Internet checksum (RFC 1071) of b, starting from sum.
func checksum(sum uint32, b []byte) uint16 {
	for i, octet := range b {
		sum += uint32(octet) << (8 * (1 - i%2))
	}
	for sum > 0xffff {
		sum = sum>>16 + sum&0xffff
	}
	return ^uint16(sum)
}
