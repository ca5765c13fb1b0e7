package firewall

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"
)

// match is a part of a rule.
type match []expr.Any

const register = unix.NFT_REG_1

// The directions of a tracked connection.
const (
	original = 0
	reply    = 1
)

var (
	accept = match{&expr.Verdict{Kind: expr.VerdictAccept}}
	drop   = match{&expr.Counter{}, &expr.Verdict{Kind: expr.VerdictDrop}}
	// pass leaves the chain, since a forwarded packet has to pass two.
	pass = match{&expr.Verdict{Kind: expr.VerdictReturn}}
)

func jump(chain *nftables.Chain) match {
	return match{&expr.Verdict{Kind: expr.VerdictJump, Chain: chain.Name}}
}

func equals(data []byte) expr.Any { return &expr.Cmp{Register: register, Op: expr.CmpOpEq, Data: data} }

func in(set *nftables.Set) expr.Any {
	return &expr.Lookup{SourceRegister: register, SetName: set.Name, SetID: set.ID}
}

func meta(key expr.MetaKey, value ...byte) match {
	return match{&expr.Meta{Key: key, Register: register}, equals(value)}
}

func load(base expr.PayloadBase, offset, length uint32) expr.Any {
	return &expr.Payload{DestRegister: register, Base: base, Offset: offset, Len: length}
}

func arrivesOn(name string) match { return meta(expr.MetaKeyIIFNAME, interfaceName(name)...) }
func leavesBy(name string) match  { return meta(expr.MetaKeyOIFNAME, interfaceName(name)...) }

func interfaceName(name string) []byte {
	padded := make([]byte, unix.IFNAMSIZ)
	copy(padded, name)
	return padded
}

func family(like netip.Addr) match {
	if like.Is6() {
		return meta(expr.MetaKeyNFPROTO, unix.NFPROTO_IPV6)
	}
	return meta(expr.MetaKeyNFPROTO, unix.NFPROTO_IPV4)
}

func source(like netip.Addr) expr.Any {
	if like.Is6() {
		return load(expr.PayloadBaseNetworkHeader, 8, 16)
	}
	return load(expr.PayloadBaseNetworkHeader, 12, 4)
}

func destination(like netip.Addr) expr.Any {
	if like.Is6() {
		return load(expr.PayloadBaseNetworkHeader, 24, 16)
	}
	return load(expr.PayloadBaseNetworkHeader, 16, 4)
}

// hardwareSource loads the sender's Ethernet address.
func hardwareSource() match {
	ethernet := binary.NativeEndian.AppendUint16(nil, unix.ARPHRD_ETHER)
	return append(meta(expr.MetaKeyIIFTYPE, ethernet...), load(expr.PayloadBaseLLHeader, 6, 6))
}

func nextHop(addr netip.Addr) match {
	key := expr.RtNexthop4
	if addr.Is6() {
		key = expr.RtNexthop6
	}
	return match{&expr.Rt{Register: register, Key: key}, equals(addr.AsSlice())}
}

func direction(which byte) match {
	return match{&expr.Ct{Register: register, Key: expr.CtKeyDIRECTION}, equals([]byte{which})}
}

func udpPort(port uint16) match {
	return append(meta(expr.MetaKeyL4PROTO, unix.IPPROTO_UDP),
		load(expr.PayloadBaseTransportHeader, 2, 2), equals(binary.BigEndian.AppendUint16(nil, port)))
}

// neighborDiscovery is to IPv6 what ARP, which the table never sees, is to IPv4.
func neighborDiscovery() match {
	return append(meta(expr.MetaKeyL4PROTO, unix.IPPROTO_ICMPV6), load(expr.PayloadBaseTransportHeader, 0, 1), &expr.Range{
		Register: register, Op: expr.CmpOpEq,
		FromData: []byte{byte(ipv6.ICMPTypeNeighborSolicitation)}, ToData: []byte{byte(ipv6.ICMPTypeNeighborAdvertisement)},
	})
}

// intervals returns the elements of a set that holds the prefixes. The kernel
// refuses intervals that overlap.
func intervals(prefixes []netip.Prefix) (elements []nftables.SetElement) {
	var previous netip.Prefix
	for _, p := range slices.SortedFunc(slices.Values(prefixes), netip.Prefix.Compare) {
		if previous.Overlaps(p) {
			continue
		}
		previous = p
		elements = append(elements, nftables.SetElement{Key: p.Addr().AsSlice()})
		if end := last(p).Next(); end.IsValid() {
			elements = append(elements, nftables.SetElement{Key: end.AsSlice(), IntervalEnd: true})
		}
	}
	return elements
}

func last(p netip.Prefix) netip.Addr {
	bytes := p.Addr().AsSlice()
	for bit := p.Bits(); bit < 8*len(bytes); bit++ {
		bytes[bit/8] |= 0x80 >> (bit % 8)
	}
	addr, _ := netip.AddrFromSlice(bytes)
	return addr
}
