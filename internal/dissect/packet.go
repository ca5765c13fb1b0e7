// Package dissect takes captured OLSR packets apart for people and scripts. It
// shows as much of a malformed packet as can be read, and says what is wrong.
package dissect

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"iter"
	"net/netip"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/pcap"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// Packet is one OLSR packet, with its fields as they are on the wire.
type Packet struct {
	// Frame counts all frames of the capture from 1, as Wireshark does.
	Frame    int        `json:"frame"`
	Time     time.Time  `json:"time"`
	From     netip.Addr `json:"from"`
	To       netip.Addr `json:"to"`
	Length   uint16     `json:"length"`
	Sequence uint16     `json:"sequence"`
	Messages []Message  `json:"messages"`
	Error    string     `json:"error,omitempty"`
}

// Message is one OLSR message. Its type decides which of the parts it has.
type Message struct {
	Type       uint8      `json:"type"`
	Name       string     `json:"name"`
	Size       int        `json:"size"`
	Originator netip.Addr `json:"originator"`
	Sequence   uint16     `json:"sequence"`
	TTL        uint8      `json:"ttl"`
	Hops       uint8      `json:"hops"`
	Validity   float64    `json:"validity_seconds"`
	*Hello
	*TC
	Aliases  []netip.Addr `json:"aliases,omitzero"`
	Networks []Network    `json:"networks,omitzero"`
	*Nameservice
	Block   *Block   `json:"block,omitempty"`
	Trailer *Trailer `json:"trailer,omitempty"`
	// Body is set if the type is unknown, or the message malformed.
	Body  Hex    `json:"body,omitzero"`
	Error string `json:"error,omitempty"`
}

// Hex is bytes that show as hexadecimal digits.
type Hex []byte

// MarshalText implements [encoding.TextMarshaler].
func (h Hex) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, h), nil }

// Source yields captured frames, and io.EOF after the last.
type Source interface {
	Next() (pcap.Frame, error)
}

// Packets yields the OLSR packets among a source's frames, each valid until the
// next. An error ends the sequence.
func Packets(source Source) iter.Seq2[Packet, error] {
	return func(yield func(Packet, error) bool) {
		var unreadable error
		for number := 1; ; number++ {
			frame, err := source.Next()
			if errors.Is(err, io.EOF) {
				err = unreadable
				if err == nil {
					return
				}
			}
			if err != nil {
				yield(Packet{}, fmt.Errorf("after %d frames: %w", number-1, err))
				return
			}
			if !frame.Link.Supported() {
				unreadable = fmt.Errorf("frames of link type %d were skipped; capture as Ethernet, Linux cooked or raw IP", frame.Link)
			}
			if d, ok := frame.UDP(); ok && (d.To.Port() == wire.Port || d.From.Port() == wire.Port) {
				p := dissectPacket(d)
				p.Frame, p.Time = number, printableTime(frame.Time)
				if !yield(p, nil) {
					return
				}
			}
		}
	}
}

// printableTime replaces a damaged timestamp, which JSON has no form for.
func printableTime(t time.Time) time.Time {
	if t = t.UTC(); t.Year() < 0 || t.Year() > 9999 {
		return time.Time{}
	}
	return t
}

func dissectPacket(d pcap.Datagram) Packet {
	p := Packet{From: d.From.Addr(), To: d.To.Addr(), Messages: []Message{}}
	var rest []byte
	if len(d.Payload) >= wire.PacketHeaderSize {
		p.Length, p.Sequence = binary.BigEndian.Uint16(d.Payload), binary.BigEndian.Uint16(d.Payload[2:])
		rest = d.Payload[wire.PacketHeaderSize:]
	}
	family := wire.FamilyOf(p.From)
	for len(rest) > 0 {
		m, after, err := wire.NextMessage(family, rest)
		if err != nil {
			p.Error = fmt.Sprintf("%v, at byte %d", err, len(d.Payload)-len(rest))
			break
		}
		p.Messages, rest = append(p.Messages, dissectMessage(family, m)), after
	}
	// A fault of the whole packet explains any in its last message.
	switch _, _, err := wire.DecodePacket(d.Payload); {
	case d.Missing > 0:
		p.Error = fmt.Sprintf("truncated: the last %d bytes are not in this frame", d.Missing)
	case len(d.Payload) <= wire.PacketHeaderSize:
		p.Error = fmt.Sprintf("a datagram of %d bytes holds no message", len(d.Payload))
	case err != nil:
		p.Error = fmt.Sprintf("%v, which is %d", err, len(d.Payload))
	}
	return p
}

func dissectMessage(f wire.Family, raw wire.Message) Message {
	m := Message{
		Type:       uint8(raw.Type),
		Name:       raw.Type.String(),
		Size:       f.HeaderSize() + len(raw.Body),
		Originator: raw.Originator,
		Sequence:   raw.Sequence,
		TTL:        raw.TTL,
		Hops:       raw.Hops,
		Validity:   raw.Validity.Duration().Seconds(),
	}
	var err error
	switch raw.Type {
	case wire.TypeHello, wire.TypeLQHello:
		err = m.readHello(f, raw)
	case wire.TypeTC, wire.TypeLQTC:
		err = m.readTC(f, raw)
	case wire.TypeMID:
		m.Aliases, err = wire.DecodeAddrs([]netip.Addr{}, f, raw.Body)
	case wire.TypeHNA:
		err = m.readHNA(f, raw.Body)
	case wire.TypeBuckets:
		err = m.readBlock(f, raw.Body)
	case wire.TypeTrailer:
		err = m.readTrailer(f, raw.Body)
	case typeNameservice:
		m.Name, err = "NAMESERVICE", m.readNameservice(f, raw.Body)
	default:
		m.Name, m.Body = "UNKNOWN", raw.Body
	}
	if err != nil {
		m.Error, m.Body = err.Error(), raw.Body
	}
	return m
}

// convert maps a list to one that is never nil, and so shows as [] in JSON.
func convert[From, To any](list []From, f func(From) To) []To {
	out := make([]To, len(list))
	for i, item := range list {
		out[i] = f(item)
	}
	return out
}
