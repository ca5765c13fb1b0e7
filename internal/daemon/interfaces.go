package daemon

import (
	"cmp"
	"net/netip"
	"reflect"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/internal/config"
	"github.com/olsrd-go/olsrd-go/internal/kernel"
	"github.com/olsrd-go/olsrd-go/internal/node"
	"github.com/olsrd-go/olsrd-go/internal/transport"
	"github.com/olsrd-go/olsrd-go/olsr"
)

// interfaces passes the kernel's view of the interfaces to the socket and the node.
type interfaces struct {
	watcher *kernel.Watcher
	udp     *transport.UDP
	sysctls *kernel.Sysctls // nil if they are not to be set
	loop    *loop
	log     *zap.Logger

	// These belong to the loop.
	settings map[string]config.Interface
	inUse    map[string]transport.Endpoint
}

func (d *daemon) watchInterfaces() (err error) {
	if d.Medium == "" {
		i := &interfaces{udp: d.udp, sysctls: d.sysctls, loop: d.loop, log: d.Log, inUse: make(map[string]transport.Endpoint)}
		if i.watcher, err = kernel.Watch(d.Config.OLSR.Family, nil, i, d.Log); err != nil {
			return err
		}
		d.interfaces, d.parts = i, append(d.parts, i.watcher)
	}
	d.selectInterfaces()
	return nil
}

// selectInterfaces puts the node on the configured interfaces, and on no others.
func (d *daemon) selectInterfaces() {
	if d.Medium == "" {
		d.interfaces.choose(d.Config.Interfaces)
		return
	}
	iface := engineInterface(d.Config.Interfaces[0], d.MediumAddress, transport.MediumMTU)
	d.tell(func(n *node.Node) { n.SetInterface(d.now, iface) })
}

func (i *interfaces) choose(chosen []config.Interface) {
	settings := make(map[string]config.Interface)
	var selectors []kernel.Selector
	for _, iface := range chosen {
		settings[iface.Name] = iface
		selectors = append(selectors, kernel.Selector{Name: iface.Name, Source: iface.Source})
	}
	i.loop.tell(func(n *node.Node) {
		if reflect.DeepEqual(settings, i.settings) {
			return
		}
		for name := range i.inUse {
			if _, kept := settings[name]; !kept {
				i.log.Info("leaving an interface", zap.String("interface", name))
				i.release(n, name)
			}
		}
		i.settings = settings
		i.watcher.Select(selectors)
	})
}

func (i *interfaces) LinkChanged(link kernel.Link) {
	if link.Usable() && i.sysctls != nil {
		i.sysctls.SetInterface(link.Name)
	}
	i.loop.tell(func(n *node.Node) {
		if _, chosen := i.settings[link.Name]; !chosen {
			return
		}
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
		for _, endpoint := range i.inUse {
			if endpoint.Index == index {
				n.SuspectNeighbor(i.loop.now, endpoint.Name, addr)
			}
		}
	})
}

func (i *interfaces) use(n *node.Node, link kernel.Link) {
	settings := i.settings[link.Name]
	endpoint := transport.Endpoint{
		Name:        link.Name,
		Index:       link.Index,
		Source:      link.Addr,
		Destination: cmp.Or(settings.Destination, link.Broadcast),
	}
	// Attaching again could lose a packet.
	if i.inUse[link.Name] != endpoint {
		if err := i.udp.Attach(endpoint); err != nil {
			i.log.Error("cannot use an interface until it changes", zap.String("interface", link.Name), zap.Error(err))
			i.release(n, link.Name)
			return
		}
		i.log.Info("using an interface", zap.String("interface", link.Name), zap.Stringer("address", link.Addr))
		i.inUse[link.Name] = endpoint
	}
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
