package lab

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"
)

// Link carries frames between two interfaces.
type Link struct {
	lab   *Lab
	ends  [2]*Interface
	ports [2]uint32 // in the fabric, on the bridge of each end
}

// Cut silences the link. Neither node loses carrier.
func (l *Link) Cut() error { return l.set(false) }

// Mend undoes Cut.
func (l *Link) Mend() error { return l.set(true) }

func (l *Link) set(up bool) error {
	if l.lab.StandIn() {
		l.lab.hub.setLink(l.ends[0].Addr, l.ends[1].Addr, up)
		return nil
	}
	return setUp(l.lab.fabric.rtnl, l.ports[0], up)
}

// SetLoss drops a share of the frames in each direction, at random.
func (l *Link) SetLoss(share float64) error {
	return errors.Join(l.SetLossTo(l.ends[0].node, share), l.SetLossTo(l.ends[1].node, share))
}

// SetLossTo drops a share of the frames that travel towards one of the ends.
func (l *Link) SetLossTo(receiver *Node, share float64) error {
	if l.lab.StandIn() {
		return ErrStandIn
	}
	if share < 0 || share > 1 {
		return fmt.Errorf("a loss of %g is not from 0 to 1", share)
	}
	for i, end := range l.ends {
		if end.node == receiver {
			return l.lab.fabric.dropArriving(l.ports[i], share)
		}
	}
	return fmt.Errorf("%v is not an end of the link", receiver)
}

// dropArriving sets the rule "numgen random mod scale < share*scale drop" at
// the ingress of a port.
func (f *fabric) dropArriving(port uint32, share float64) (err error) {
	const scale = 1_000_000
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.nft == nil {
		if f.nft, err = nftables.New(nftables.WithNetNSFd(int(f.file.Fd())), nftables.AsLasting()); err != nil {
			return fmt.Errorf("loss needs nftables: %w", err)
		}
	}
	table := f.nft.AddTable(&nftables.Table{Family: nftables.TableFamilyNetdev, Name: "loss"})
	chain := f.nft.AddChain(&nftables.Chain{
		Table: table, Name: deviceName(port), Device: deviceName(port),
		Type: nftables.ChainTypeFilter, Hooknum: nftables.ChainHookIngress, Priority: nftables.ChainPriorityFilter,
	})
	f.nft.FlushChain(chain)
	f.nft.AddRule(&nftables.Rule{Table: table, Chain: chain, Exprs: []expr.Any{
		&expr.Numgen{Register: 1, Type: unix.NFT_NG_RANDOM, Modulus: scale},
		// Comparisons go byte by byte, so they need the high byte first.
		&expr.Byteorder{SourceRegister: 1, DestRegister: 1, Op: expr.ByteorderHton, Len: 4, Size: 4},
		&expr.Cmp{Register: 1, Op: expr.CmpOpLt, Data: binary.BigEndian.AppendUint32(nil, uint32(share*scale))},
		&expr.Verdict{Kind: expr.VerdictDrop},
	}})
	if err := f.nft.Flush(); err != nil {
		return fmt.Errorf("loss needs nftables: %w", err)
	}
	return nil
}
