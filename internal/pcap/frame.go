// Package pcap reads and writes packet captures, and finds the UDP datagrams in
// them. It stands in for gopacket, whose protocol tables would take up memory
// in every daemon and plugin process.
package pcap

import (
	"encoding/binary"
	"net/netip"
	"time"
)

// LinkType says what a frame starts with, by tcpdump.org's numbers.
type LinkType uint16

// The link types that [Frame.UDP] takes apart.
const (
	LinkEthernet LinkType = 1
	LinkRaw      LinkType = 101
	LinkCooked   LinkType = 113
	LinkIPv4     LinkType = 228
	LinkIPv6     LinkType = 229
	LinkCooked2  LinkType = 276
)

// linkHeader locates the EtherType in a header. A size of zero means raw IP.
func (t LinkType) linkHeader() (etherTypeAt, size int, known bool) {
	switch t {
	case LinkEthernet:
		return 12, 14, true
	case LinkCooked:
		return 14, 16, true
	case LinkCooked2:
		return 0, 20, true
	}
	return 0, 0, t == LinkRaw || t == LinkIPv4 || t == LinkIPv6
}

// Supported reports whether [Frame.UDP] can read frames of this type.
func (t LinkType) Supported() bool {
	_, _, known := t.linkHeader()
	return known
}

const (
	etherTypeIPv4 = 0x0800
	etherTypeIPv6 = 0x86dd
	etherTypeVLAN = 0x8100
	etherTypeQinQ = 0x88a8

	protocolHopByHop    = 0
	protocolUDP         = 17
	protocolRouting     = 43
	protocolFragment    = 44
	protocolDestination = 60

	ipv4HeaderSize = 20
	ipv6HeaderSize = 40
	udpHeaderSize  = 8
)

// Frame is one captured frame.
type Frame struct {
	Time time.Time
	Link LinkType
	Data []byte
}

// Datagram is a UDP datagram, or as much of it as a frame holds.
type Datagram struct {
	From, To netip.AddrPort
	Payload  []byte
	// Missing counts the bytes that the capture cut off, or that are in later IP
	// fragments.
	Missing int
}

// UDP returns the datagram that starts in the frame, if there is one. It ignores
// checksums, which are often unfinished in frames captured at their sender.
func (f Frame) UDP() (Datagram, bool) {
	var from, to netip.Addr
	var udp []byte
	switch ip := f.ipPacket(); {
	case len(ip) >= ipv4HeaderSize && ip[0]>>4 == 4:
		from, to = netip.AddrFrom4([4]byte(ip[12:])), netip.AddrFrom4([4]byte(ip[16:]))
		udp = udpInIPv4(ip)
	case len(ip) >= ipv6HeaderSize && ip[0]>>4 == 6:
		from, to = netip.AddrFrom16([16]byte(ip[8:])), netip.AddrFrom16([16]byte(ip[24:]))
		udp = udpInIPv6(ip)
	}
	if len(udp) < udpHeaderSize {
		return Datagram{}, false
	}
	size := max(uint16At(udp, 4), udpHeaderSize)
	return Datagram{
		From:    netip.AddrPortFrom(from, binary.BigEndian.Uint16(udp)),
		To:      netip.AddrPortFrom(to, binary.BigEndian.Uint16(udp[2:])),
		Payload: within(udp, udpHeaderSize, size),
		Missing: max(size-len(udp), 0),
	}, true
}

func (f Frame) ipPacket() []byte {
	etherTypeAt, size, known := f.Link.linkHeader()
	if known && size == 0 {
		return f.Data
	}
	for known && size <= len(f.Data) {
		switch uint16At(f.Data, etherTypeAt) {
		case etherTypeIPv4, etherTypeIPv6:
			return f.Data[size:]
		case etherTypeVLAN, etherTypeQinQ:
			etherTypeAt, size = size+2, size+4
		default:
			return nil
		}
	}
	return nil
}

func udpInIPv4(ip []byte) []byte {
	headerSize, fragmentOffset := int(ip[0]&0x0f)*4, uint16At(ip, 6)&0x1fff
	if ip[9] != protocolUDP || fragmentOffset != 0 || headerSize < ipv4HeaderSize {
		return nil
	}
	return within(ip, headerSize, uint16At(ip, 2))
}

func udpInIPv6(ip []byte) []byte {
	const unit = 8 // of extension headers and fragment offsets
	next, rest := ip[6], within(ip, ipv6HeaderSize, ipv6HeaderSize+uint16At(ip, 4))
	for len(rest) >= unit {
		size := unit
		switch next {
		case protocolUDP:
			return rest
		case protocolHopByHop, protocolRouting, protocolDestination:
			size += unit * int(rest[1])
		case protocolFragment:
			if uint16At(rest, 2) >= unit {
				return nil
			}
		default:
			return nil
		}
		next, rest = rest[0], within(rest, size, len(rest))
	}
	return nil
}

func uint16At(b []byte, offset int) int { return int(binary.BigEndian.Uint16(b[offset:])) }

// within returns as much of b[start:end] as there is.
func within(b []byte, start, end int) []byte {
	end = min(end, len(b))
	return b[min(start, end):end]
}
