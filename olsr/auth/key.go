package auth

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"hash"
	"io"
	"net/netip"
	"slices"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// MaxKeys bounds what a packet costs, in bytes to send and in work to refuse.
const MaxKeys = 4

// Key is a shared secret. It hides from fmt and from encoders.
type Key [32]byte

const hidden = "(hidden)"

// ParseKey reads a key from its 64 hexadecimal digits.
func ParseKey(text string) (key Key, ok bool) {
	secret, err := hex.DecodeString(text)
	copy(key[:], secret)
	return key, err == nil && len(secret) == len(key)
}

// Format implements [fmt.Formatter].
func (Key) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, hidden) }

// MarshalText implements [encoding.TextMarshaler].
func (Key) MarshalText() ([]byte, error) { return []byte(hidden), nil }

// KeySet holds keys by their place in [Config.Keys].
type KeySet uint8

// Has says whether the set holds the key at index i.
func (s KeySet) Has(i int) bool { return s&(1<<i) != 0 }

// keyring computes MACs without allocating.
type keyring struct {
	hashes  []hash.Hash
	scratch [sha256.Size]byte
}

func newKeyring(keys []Key) (k keyring) {
	for _, key := range keys {
		k.hashes = append(k.hashes, hmac.New(sha256.New, key[:]))
	}
	return k
}

// mac covers the source, which is all that names the sender of a packet. The
// result is valid until the next call.
func (k *keyring) mac(key int, source netip.Addr, covered []byte) []byte {
	h := k.hashes[key]
	h.Reset()
	h.Write(wire.AppendAddr(k.scratch[:0], source))
	h.Write(covered)
	return h.Sum(k.scratch[:0])[:wire.MACSize]
}

// sign fills in the MACs that end a packet.
func (k *keyring) sign(source netip.Addr, packet []byte) {
	covered := packet[:len(packet)-len(k.hashes)*wire.MACSize]
	for i := range k.hashes {
		copy(packet[len(covered)+i*wire.MACSize:], k.mac(i, source, covered))
	}
}

// verify returns the keys that made one of the MACs that end a packet.
func (k *keyring) verify(source netip.Addr, packet, macs []byte) (keys KeySet) {
	for i := range k.hashes {
		want := k.mac(i, source, packet[:len(packet)-len(macs)])
		for got := range slices.Chunk(macs, wire.MACSize) {
			if hmac.Equal(got, want) {
				keys |= 1 << i
			}
		}
	}
	return keys
}
