package quota

import (
	"encoding/binary"
	"fmt"
	"maps"
	"slices"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/plugins/internal/linklayer"
)

const register = unix.NFT_REG_1

// policy limits what arrives on the interfaces to be forwarded.
type policy struct {
	interfaces []string
	budget     budget
	exceptions map[linklayer.MAC]budget
}

func (p policy) budgetOf(mac linklayer.MAC) budget {
	if b, ok := p.exceptions[mac]; ok {
		return b
	}
	return p.budget
}

func (t *table) enforce(p policy) error {
	if slices.Equal(p.interfaces, t.enforced.interfaces) && maps.Equal(p.exceptions, t.enforced.exceptions) {
		return nil
	}
	return t.install(p)
}

// install replaces the rules in one transaction. What has been spent is in the
// sets, and stays.
func (t *table) install(p policy) error {
	t.conn.FlushChain(t.forward)
	t.conn.FlushChain(t.meter)
	for _, name := range p.interfaces {
		t.addRule(t.forward,
			&expr.Meta{Key: expr.MetaKeyIIFNAME, Register: register}, equals(append([]byte(name), 0)),
			&expr.Meta{Key: expr.MetaKeyIIFTYPE, Register: register}, equals(binary.NativeEndian.AppendUint16(nil, unix.ARPHRD_ETHER)),
			&expr.Verdict{Kind: expr.VerdictGoto, Chain: t.meter.Name},
		)
	}
	t.addRule(t.meter, loadSender(), addTo(t.offered, &expr.Counter{}))
	for mac, b := range p.exceptions {
		t.limit(b, t.special, loadSender(), equals(mac[:]))
		t.addRule(t.meter, loadSender(), equals(mac[:]), &expr.Verdict{Kind: expr.VerdictAccept})
	}
	t.limit(p.budget, t.common, loadSender())
	if err := t.flush(); err != nil {
		return fmt.Errorf("write the rules: %w", err)
	}
	t.enforced = p
	return nil
}

// limit adds "SENDER add @SET { ether saddr quota over BUDGET } add @dropped { ether saddr } drop".
func (t *table) limit(b budget, set *nftables.Set, sender ...expr.Any) {
	if !b.unlimited {
		t.addRule(t.meter, append(sender, addTo(set, &expr.Quota{Bytes: b.Bytes, Over: true}), addTo(t.dropped), &expr.Verdict{Kind: expr.VerdictDrop})...)
	}
}

func (t *table) addRule(chain *nftables.Chain, exprs ...expr.Any) {
	t.conn.AddRule(&nftables.Rule{Table: t.table, Chain: chain, Exprs: exprs})
}

func loadSender() expr.Any {
	const sourceOffset = 6
	return &expr.Payload{DestRegister: register, Base: expr.PayloadBaseLLHeader, Offset: sourceOffset, Len: uint32(len(linklayer.MAC{}))}
}

func equals(data []byte) expr.Any { return &expr.Cmp{Register: register, Op: expr.CmpOpEq, Data: data} }

// addTo leaves the time of an element that exists, so that periods do not slide.
func addTo(set *nftables.Set, state ...expr.Any) expr.Any {
	return &expr.Dynset{SrcRegKey: register, SetName: set.Name, SetID: set.ID, Operation: unix.NFT_DYNSET_OP_ADD, Exprs: state}
}
