package firewall

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/internal/node"
	"github.com/olsrd-go/olsrd-go/internal/transport"
)

// maxWatched bounds the rules that strangers can cause.
const maxWatched = 16

// batch builds one transaction.
//
// Data names its ends, but not the neighbour that passed it on. So each link has
// a set in which the kernel keeps the hardware address that the neighbour's OLSR
// packets come from. The set holds one address, so a second sender cannot move in.
type batch struct {
	conn  *nftables.Conn
	table *nftables.Table
	hold  time.Duration
	err   error

	learn, inbound, outbound *nftables.Chain
}

// watched returns the links that have a set. A stranger gets one too, so that its
// address is known by the time that it is admitted.
func watched(filter *node.Filter) (links []node.FilterLink) {
	strangers := 0
	for _, l := range filter.Links {
		if !l.Open && len(l.Crossings) == 0 {
			if strangers++; strangers > maxWatched {
				continue
			}
		}
		links = append(links, l)
	}
	return links
}

func (b *batch) senderSet(l node.FilterLink) *nftables.Set {
	return &nftables.Set{
		Table: b.table, Name: fmt.Sprintf("sender-%x-%s", l.Remote.AsSlice(), l.Interface),
		KeyType: nftables.TypeEtherAddr, Dynamic: true, Size: 1, HasTimeout: true, Timeout: b.hold,
	}
}

// clear removes all of the old filter but the sets that the next one needs.
func (b *batch) clear(old, next *node.Filter) {
	if old == nil {
		b.conn.DelTable(b.table)
		b.conn.AddTable(b.table)
		return
	}
	b.conn.FlushTable(b.table)
	kept := watched(next)
	for _, l := range watched(old) {
		if !slices.ContainsFunc(kept, func(k node.FilterLink) bool { return k.Interface == l.Interface && k.Remote == l.Remote }) {
			b.conn.DelSet(b.senderSet(l))
		}
	}
}

func (b *batch) build(filter *node.Filter) {
	b.learn, b.inbound, b.outbound = b.chain("learn", nil), b.chain("inbound", nil), b.chain("outbound", nil)
	input := b.chain("input", nftables.ChainHookInput)
	output := b.chain("output", nftables.ChainHookOutput)
	forward := b.chain("forward", nftables.ChainHookForward)

	b.rule(input, udpPort(transport.Port), jump(b.learn))
	for _, chain := range []*nftables.Chain{input, output} {
		b.rule(chain, udpPort(transport.Port), accept)
		b.rule(chain, neighborDiscovery(), accept)
	}
	// Nobody is the next hop of a broadcast or a multicast; those who hear it filter it.
	for _, groups := range []string{"224.0.0.0/3", "ff00::/8"} {
		prefix := netip.MustParsePrefix(groups)
		b.rule(output, family(prefix.Addr()), b.within(destination(prefix.Addr()), []netip.Prefix{prefix}), accept)
	}
	for _, name := range filter.Interfaces {
		b.rule(input, arrivesOn(name), jump(b.inbound))
		b.rule(forward, arrivesOn(name), jump(b.inbound))
		b.rule(forward, leavesBy(name), jump(b.outbound))
		b.rule(output, leavesBy(name), jump(b.outbound))
	}
	for _, l := range watched(filter) {
		b.link(l)
	}
	b.rule(b.inbound, drop)
	b.rule(b.outbound, drop)
}

func (b *batch) link(l node.FilterLink) {
	set := b.senderSet(l)
	b.addSet(set, nil)
	b.rule(b.learn, arrivesOn(l.Interface), family(l.Remote), match{source(l.Remote), equals(l.Remote.AsSlice())}, hardwareSource(),
		match{&expr.Dynset{SrcRegKey: register, SetName: set.Name, SetID: set.ID, Operation: unix.NFT_DYNSET_OP_UPDATE}})

	from := slices.Concat(arrivesOn(l.Interface), hardwareSource(), match{in(set)})
	to := slices.Concat(leavesBy(l.Interface), family(l.Remote), nextHop(l.Remote))
	if l.Open {
		b.rule(b.inbound, from, pass)
		b.rule(b.outbound, to, pass)
		return
	}
	// No rule passes a connection for being established, so a revocation ends open ones.
	from = slices.Concat(from, family(l.Remote))
	for _, c := range l.Crossings {
		if c.Inbound {
			b.rule(b.inbound, from, b.between(c.Sources, c.Destinations), direction(original), pass)
			b.rule(b.outbound, to, b.between(c.Destinations, c.Sources), direction(reply), pass)
		} else {
			b.rule(b.outbound, to, b.between(c.Sources, c.Destinations), direction(original), pass)
			b.rule(b.inbound, from, b.between(c.Destinations, c.Sources), direction(reply), pass)
		}
	}
}

func (b *batch) between(sources, destinations []netip.Prefix) match {
	addr := sources[0].Addr()
	return slices.Concat(b.within(source(addr), sources), b.within(destination(addr), destinations))
}

// within matches an address of the packet against prefixes.
func (b *batch) within(load expr.Any, prefixes []netip.Prefix) match {
	set := &nftables.Set{Table: b.table, Anonymous: true, Constant: true, Interval: true, KeyType: nftables.TypeIPAddr}
	if prefixes[0].Addr().Is6() {
		set.KeyType = nftables.TypeIP6Addr
	}
	b.addSet(set, intervals(prefixes))
	return match{load, in(set)}
}

func (b *batch) addSet(set *nftables.Set, elements []nftables.SetElement) {
	b.err = errors.Join(b.err, b.conn.AddSet(set, elements))
}

func (b *batch) chain(name string, hook *nftables.ChainHook) *nftables.Chain {
	chain := &nftables.Chain{Table: b.table, Name: name}
	if hook != nil {
		chain.Type, chain.Hooknum, chain.Priority = nftables.ChainTypeFilter, hook, nftables.ChainPriorityFilter
	}
	return b.conn.AddChain(chain)
}

func (b *batch) rule(chain *nftables.Chain, parts ...match) {
	b.conn.AddRule(&nftables.Rule{Table: b.table, Chain: chain, Exprs: slices.Concat(parts...)})
}
