package router

import (
	"net/netip"

	"github.com/olsrd-go/olsrd-go/plugins/router/paths"
)

// key is a destination: a prefix, or an address at its full length. It is half
// the size of a netip.Prefix, and has no pointer for the collector to follow.
type key struct {
	addr    [16]byte
	bits    uint8
	version uint8 // 0 in the zero key, which is no destination
}

func hostKey(addr netip.Addr) key { return prefixKey(netip.PrefixFrom(addr, addr.BitLen())) }

func prefixKey(p netip.Prefix) key {
	k := key{addr: p.Addr().As16(), bits: uint8(p.Bits()), version: 6}
	if p.Addr().Is4() {
		k.version = 4
	}
	return k
}

func (k key) prefix() netip.Prefix {
	addr := netip.AddrFrom16(k.addr)
	if k.version == 4 {
		addr = addr.Unmap()
	}
	return netip.PrefixFrom(addr, int(k.bits))
}

// ids gives each destination a small number, so that all else can be kept in slices.
type ids struct {
	byKey map[key]paths.ID
	keys  []key
	free  []paths.ID
}

// address returns the ID of an address, or 0 if it is none.
func (s *ids) address(text string) paths.ID {
	addr, err := netip.ParseAddr(text)
	if err != nil {
		return 0
	}
	return s.intern(hostKey(addr))
}

// prefix returns the ID of a prefix, or 0 if it is none.
func (s *ids) prefix(text string) paths.ID {
	prefix, err := netip.ParsePrefix(text)
	if err != nil {
		return 0
	}
	return s.intern(prefixKey(prefix.Masked()))
}

func (s *ids) intern(k key) paths.ID {
	id, ok := s.byKey[k]
	if ok {
		return id
	}
	if s.byKey == nil {
		s.byKey, s.keys = map[key]paths.ID{}, make([]key, 1)
	}
	if last := len(s.free) - 1; last >= 0 {
		id, s.free = s.free[last], s.free[:last]
		s.keys[id] = k
	} else {
		id, s.keys = paths.ID(len(s.keys)), append(s.keys, k)
	}
	s.byKey[k] = id
	return id
}

func (s *ids) taken(id paths.ID) bool { return s.keys[id].version != 0 }

func (s *ids) release(id paths.ID) {
	delete(s.byKey, s.keys[id])
	s.keys[id] = key{}
	s.free = append(s.free, id)
}
