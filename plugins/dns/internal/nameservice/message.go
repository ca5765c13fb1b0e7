// Package nameservice encodes and decodes the messages of olsrd's nameservice plugin.
package nameservice

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"net/netip"
)

const (
	// MessageType is the OLSR message type.
	MessageType = 130
	// MaxText is the longest text of an entry.
	MaxText = 127

	version     = 1
	headerSize  = 4
	entryHeader = 20
	trailerSize = 12
)

// Kind says what an entry announces.
type Kind uint16

// The kinds that olsrd-go uses. There are others, for positions and the like.
const (
	Host    Kind = 0
	Service Kind = 2
)

// Entry is one announcement. Its text is as it came, and must not be trusted.
type Entry struct {
	Kind Kind
	Text string
	// Address is that of a host.
	Address netip.Addr
}

// Message is the body of one OLSR message.
type Message struct {
	Entries []Entry
	// Native is set if olsrd-go sent it, which has the same names in records.
	Native bool
}

var errTruncated = errors.New("the nameservice message is cut short")

// Parse decodes a body. The originator tells the address family.
func Parse(originator netip.Addr, body []byte) (Message, error) {
	if len(body) < headerSize {
		return Message{}, errTruncated
	}
	if v := binary.BigEndian.Uint16(body); v != version {
		return Message{}, fmt.Errorf("the nameservice message has version %d, not %d", v, version)
	}
	var m Message
	rest := body[headerSize:]
	for range binary.BigEndian.Uint16(body[2:]) {
		if len(rest) < entryHeader {
			return Message{}, errTruncated
		}
		length := int(binary.BigEndian.Uint16(rest[2:]))
		if len(rest) < entrySize(length) {
			return Message{}, errTruncated
		}
		e := Entry{Kind(binary.BigEndian.Uint16(rest)), string(rest[entryHeader:][:length]), netip.AddrFrom16([16]byte(rest[4:]))}
		if originator.Is4() {
			e.Address = netip.AddrFrom4([4]byte(rest[4:]))
		}
		m.Entries, rest = append(m.Entries, e), rest[entrySize(length):]
	}
	m.Native = bytes.Equal(rest, appendTrailer(nil, originator))
	return m, nil
}

// Marshal encodes entries as one or more bodies of at most maxSize bytes, marked
// as native. It leaves out those whose text is too long.
func Marshal(originator netip.Addr, entries []Entry, maxSize int) [][]byte {
	var bodies [][]byte
	body := []byte{0, version, 0, 0}
	for _, e := range entries {
		if len(e.Text) > MaxText {
			continue
		}
		if len(body) > headerSize && len(body)+entrySize(len(e.Text))+trailerSize > maxSize {
			bodies, body = append(bodies, appendTrailer(body, originator)), []byte{0, version, 0, 0}
		}
		entry := make([]byte, entrySize(len(e.Text)))
		binary.BigEndian.PutUint16(entry, uint16(e.Kind))
		binary.BigEndian.PutUint16(entry[2:], uint16(len(e.Text)))
		copy(entry[4:], e.Address.AsSlice())
		copy(entry[entryHeader:], e.Text)
		body = append(body, entry...)
		binary.BigEndian.PutUint16(body[2:], binary.BigEndian.Uint16(body[2:])+1)
	}
	return append(bodies, appendTrailer(body, originator))
}

func entrySize(textLength int) int { return entryHeader + (textLength+3)&^3 }

// appendTrailer adds the zero that olsrd expects after the last text, and the
// mark of olsrd-go. olsrd ends its own messages with leftover memory, which may
// hold a message that it relayed, so the mark depends on the originator.
func appendTrailer(body []byte, originator netip.Addr) []byte {
	return binary.BigEndian.AppendUint32(append(body, "\x00\x00\x00\x00go\x00\x01"...), crc32.ChecksumIEEE(originator.AsSlice()))
}
