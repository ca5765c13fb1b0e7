package dissect

import (
	"encoding/binary"
	"fmt"
	"net/netip"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

const typeNameservice wire.Type = 130

// Nameservice is the body of a message of olsrd's nameservice plugin.
type Nameservice struct {
	Version uint16      `json:"version"`
	Entries []NameEntry `json:"entries"`
}

// NameEntry is a host, DNS server, service, position or MAC address.
type NameEntry struct {
	Type    uint16     `json:"type"`
	Address netip.Addr `json:"address"`
	Text    string     `json:"text"`
}

// readNameservice goes by the count of entries, since olsrd sends junk after them.
func (m *Message) readNameservice(f wire.Family, body []byte) error {
	const headerSize, entryHeaderSize = 4, 20
	if len(body) < headerSize {
		return wire.ErrTruncated
	}
	ns := &Nameservice{Version: binary.BigEndian.Uint16(body), Entries: []NameEntry{}}
	if m.Nameservice = ns; ns.Version != 1 {
		return fmt.Errorf("nameservice version %d is unknown", ns.Version)
	}
	rest := body[headerSize:]
	for range binary.BigEndian.Uint16(body[2:]) {
		if len(rest) < entryHeaderSize {
			return wire.ErrTruncated
		}
		end := entryHeaderSize + int(binary.BigEndian.Uint16(rest[2:]))
		if end > len(rest) {
			return wire.ErrTruncated
		}
		ns.Entries = append(ns.Entries, NameEntry{
			Type:    binary.BigEndian.Uint16(rest),
			Address: f.Addr(rest[4:]),
			Text:    string(rest[entryHeaderSize:end]),
		})
		rest = rest[(end+3)&^3:]
	}
	return nil
}
