package daemon

import (
	"cmp"
	"net/netip"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/internal/config"
	"github.com/olsrd-go/olsrd-go/internal/kernel"
	"github.com/olsrd-go/olsrd-go/internal/node"
	"github.com/olsrd-go/olsrd-go/internal/transport"
	"github.com/olsrd-go/olsrd-go/olsr"
)

// interfaces passes the kernel's view of the interfaces to the socket and the node.
type interfaces struct {
	settings map[string]config.Interface
	udp      *transport.UDP
	sysctls  *kernel.Sysctls // nil if they are not to be set
	loop     *loop
	log      *zap.Logger

	inUse map[string]kernel.Link // belongs to the loop
}

func (i *interfaces) LinkChanged(link kernel.Link) {
	if link.Usable() && i.sysctls != nil {
		i.sysctls.SetInterface(link.Name)
	}
	i.loop.tell(func(n *node.Node) {
		if link.Usable() {
			i.use(n, link)
			return
		}
		i.log.Warn("waiting for an interface", zap.String("interface", link.Name), zap.String("reason", string(link.Obstacle)))
		i.release(n, link.Name)
	})
}

func (i *interfaces) NeighborFailed(index int, addr netip.Addr) {
	i.loop.tell(func(n *node.Node) {
		for _, link := range i.inUse {
			if link.Index == index {
				n.SuspectNeighbor(i.loop.now, link.Name, addr)
			}
		}
	})
}

func (i *interfaces) use(n *node.Node, link kernel.Link) {
	settings := i.settings[link.Name]
	err := i.udp.Attach(transport.Endpoint{
		Name:        link.Name,
		Index:       link.Index,
		Source:      link.Addr,
		Destination: cmp.Or(settings.Destination, link.Broadcast),
	})
	if err != nil {
		i.log.Error("cannot use an interface until it changes", zap.String("interface", link.Name), zap.Error(err))
		i.release(n, link.Name)
		return
	}
	i.log.Info("using an interface", zap.String("interface", link.Name), zap.Stringer("address", link.Addr))
	i.inUse[link.Name] = link
	n.SetInterface(i.loop.now, engineInterface(settings, link.Addr, link.MTU))
}

func (i *interfaces) release(n *node.Node, name string) {
	if _, ok := i.inUse[name]; ok {
		delete(i.inUse, name)
		i.udp.Detach(name)
		n.RemoveInterface(i.loop.now, name)
	}
}

func engineInterface(settings config.Interface, addr netip.Addr, mtu int) olsr.Interface {
	return olsr.Interface{
		Name:        settings.Name,
		Addr:        addr,
		MTU:         min(mtu, transport.MaxMTU),
		Mode:        settings.Mode,
		Multipliers: settings.Multipliers,
	}
}
