package wire

import (
	"net/netip"
	"testing"
)

func seedPackets(f *testing.F, add func(ipv6 bool, packet []byte)) {
	add(false, fullPacket(netip.MustParseAddr("10.0.0.1")))
	add(true, fullPacket(netip.MustParseAddr("fd00::1")))
	add(false, unhex(f, goldenPacket))
}

func familyFor(ipv6 bool) Family {
	if ipv6 {
		return IPv6
	}
	return IPv4
}

// FuzzMessages checks that whatever decodes means the same once encoded again.
func FuzzMessages(f *testing.F) {
	seedPackets(f, func(ipv6 bool, packet []byte) { f.Add(ipv6, packet[PacketHeaderSize:]) })
	f.Fuzz(func(t *testing.T, ipv6 bool, rest []byte) {
		family := familyFor(ipv6)
		for rest = rest[:min(len(rest), 1<<15)]; len(rest) > 0; {
			m, after, err := NextMessage(family, rest)
			if err != nil {
				return
			}
			same(t, rest[:len(rest)-len(after)], m.Append(nil), nil)
			checkMeaningSurvives(t, family, m)
			rest = after
		}
	})
}

// FuzzBody reaches the bodies' decoders without having to guess a message's size.
func FuzzBody(f *testing.F) {
	seedPackets(f, func(ipv6 bool, packet []byte) {
		for rest := packet[PacketHeaderSize:]; len(rest) > 0; {
			var m Message
			m, rest, _ = NextMessage(familyFor(ipv6), rest)
			f.Add(ipv6, uint8(m.Type), m.Body)
		}
	})
	f.Fuzz(func(t *testing.T, ipv6 bool, kind uint8, body []byte) {
		checkMeaningSurvives(t, familyFor(ipv6), Message{Header: Header{Type: Type(kind)}, Body: body[:min(len(body), 1<<15)]})
	})
}

func checkMeaningSurvives(t *testing.T, family Family, m Message) {
	var first, second contents
	if first.decode(family, m) != nil {
		return
	}
	m.Body = first.encode(family, m)
	err := second.decode(family, m)
	// The encoded blocks may differ in padding, order and unknown items.
	first.Hello.Block, first.TC.Block, second.Hello.Block, second.TC.Block = nil, nil, nil, nil
	same(t, first, second, err)
}
