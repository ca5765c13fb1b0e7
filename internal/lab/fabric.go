package lab

import (
	"fmt"
	"strconv"
	"sync"

	"github.com/google/nftables"
	"github.com/jsimonetti/rtnetlink/v2"
	"github.com/jsimonetti/rtnetlink/v2/driver"
	"golang.org/x/sys/unix"
)

// fabric is the namespace that holds a lab's bridges and links.
type fabric struct {
	*namespace
	lastIndex uint32

	mu  sync.Mutex
	nft *nftables.Conn // opened for the first loss, so that only loss needs nftables
}

func newFabric() (*fabric, error) {
	// The fabric sends nothing of its own, and looks into no frame.
	ns, err := newNamespace(map[string]string{
		"net.ipv6.conf.default.disable_ipv6":  "1",
		"net.bridge.bridge-nf-call-iptables":  "0",
		"net.bridge.bridge-nf-call-ip6tables": "0",
		"net.bridge.bridge-nf-call-arptables": "0",
	})
	if err != nil {
		return nil, err
	}
	// Choosing the indexes saves asking for them. The low ones are the kernel's.
	return &fabric{namespace: ns, lastIndex: 100}, nil
}

func (f *fabric) close() {
	if f.nft != nil {
		_ = f.nft.CloseLasting()
	}
	f.namespace.close()
}

func deviceName(index uint32) string { return "lab" + strconv.Itoa(int(index)) }

func (f *fabric) newDevice() *rtnetlink.LinkMessage {
	f.lastIndex++
	return &rtnetlink.LinkMessage{Index: f.lastIndex, Attributes: &rtnetlink.LinkAttributes{Name: deviceName(f.lastIndex)}}
}

// addBridge adds a bridge that learns nothing, so that it floods every frame.
func (f *fabric) addBridge() (uint32, error) {
	bridge := f.newDevice()
	bridge.Flags, bridge.Change = unix.IFF_UP, unix.IFF_UP
	bridge.Attributes.Info = &rtnetlink.LinkInfo{
		Kind: "bridge",
		Data: &driver.Bridge{AgeingTime: new(uint32(0)), McastSnooping: new(driver.BridgeEnableDisabled)},
	}
	if err := f.rtnl.Link.New(bridge); err != nil {
		return 0, fmt.Errorf("make a bridge: %w", err)
	}
	return bridge.Index, nil
}

func (f *fabric) addVeth(a, b *rtnetlink.LinkMessage) error {
	a.Attributes.Info = &rtnetlink.LinkInfo{Kind: "veth", Data: &driver.Veth{PeerInfo: b}}
	if err := f.rtnl.Link.New(a); err != nil {
		return fmt.Errorf("make a veth pair: %w", err)
	}
	return nil
}

// plug makes port a port of bridge. Isolated ports pass no frames to each other.
func (f *fabric) plug(port, bridge uint32, isolated bool) error {
	if err := f.rtnl.Link.SetMaster(port, bridge, nil); err != nil {
		return fmt.Errorf("add a port to a bridge: %w", err)
	}
	if isolated {
		err := f.rtnl.Link.Set(&rtnetlink.LinkMessage{Index: port, Attributes: &rtnetlink.LinkAttributes{
			Info: &rtnetlink.LinkInfo{SlaveKind: "bridge", SlaveData: &driver.BridgePort{Isolated: new(driver.BridgeEnableEnabled)}},
		}})
		if err != nil {
			return fmt.Errorf("isolate a bridge's port: %w", err)
		}
	}
	return setUp(f.rtnl, port, true)
}

// addInterface creates iface in its node, and plugs it into its bridge.
func (f *fabric) addInterface(iface *Interface) error {
	port, inner := f.newDevice(), f.newDevice()
	inner.Attributes.Name = iface.Name
	inner.Attributes.NetNS = rtnetlink.NetNSForFD(uint32(iface.node.ns.file.Fd()))
	iface.port, iface.index = port.Index, inner.Index
	if err := f.addVeth(port, inner); err != nil {
		return err
	}
	return f.plug(iface.port, iface.bridge, false)
}

// addLink joins two bridges, and returns the new port of each.
func (f *fabric) addLink(bridgeA, bridgeB uint32) (ports [2]uint32, err error) {
	a, b := f.newDevice(), f.newDevice()
	if err := f.addVeth(a, b); err != nil {
		return ports, err
	}
	if err := f.plug(a.Index, bridgeA, true); err != nil {
		return ports, err
	}
	if err := f.plug(b.Index, bridgeB, true); err != nil {
		return ports, err
	}
	return [2]uint32{a.Index, b.Index}, f.awaitOperating(a.Index, b.Index)
}
