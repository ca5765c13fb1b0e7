package olsr

import (
	"net/netip"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/auth"
	"github.com/olsrd-go/olsrd-go/olsr/hello"
)

// port is an interface that is up.
type port struct {
	hello.Interface
	outbox
	mode Mode
	mtu  int
	// stock counts the links to nodes that are not olsrd-go, lost ones aside.
	stock int
	// probes are to be sent with the next packet.
	probes     []netip.Addr
	answeredAt time.Duration
	// loaded counts the waiting buckets that the HELLO in progress has taken.
	loaded int
	// guard is nil while there are no keys, and handshake times its own packets.
	guard     *auth.Guard
	handshake timer
}

// SetInterface adds an interface that has come up, or changes its settings.
// Links are kept unless its address changes.
func (e *Engine) SetInterface(now time.Duration, iface Interface) {
	e.now = now
	p := e.port(iface.Name)
	if p != nil && p.Addr != iface.Addr {
		e.removePort(p)
		p = nil
	}
	if p == nil {
		p = &port{outbox: outbox{flushAt: Never}}
		p.Name, p.Addr = iface.Name, iface.Addr
		e.setKeys(p)
		e.interfaces = append(e.interfaces, p)
		e.chooseMainAddress(p)
		e.triggerHello()
		e.refreshAliases()
	}
	p.mode, p.mtu = iface.Mode, iface.MTU
	p.Wired, p.Multipliers = iface.Mode == ModeEther, iface.Multipliers
	e.finish()
}

// RemoveInterface ends the links of an interface that is down or gone.
func (e *Engine) RemoveInterface(now time.Duration, name string) {
	e.now = now
	if p := e.port(name); p != nil {
		e.removePort(p)
		e.refreshAliases()
		e.react()
		if len(e.interfaces) == 0 {
			// No TC can be sent, but the node's own view must not lag.
			e.refreshOwnTC()
		}
		e.finish()
	}
}

func (e *Engine) removePort(p *port) {
	e.links.DropInterface(&p.Interface)
	e.interfaces = slices.DeleteFunc(e.interfaces, func(other *port) bool { return other == p })
}

func (e *Engine) port(name string) *port {
	for _, p := range e.interfaces {
		if p.Name == name {
			return p
		}
	}
	return nil
}

// chooseMainAddress keeps the node's identity while its interface is merely
// away, and changes it when the old address has been replaced.
func (e *Engine) chooseMainAddress(added *port) {
	switch {
	case e.cfg.MainAddress.IsValid():
		e.setMainAddress(e.cfg.MainAddress)
	case e.hasInterfaceAddress(e.main):
	case added.Name == e.mainFrom || len(e.interfaces) == 1:
		e.mainFrom = added.Name
		e.setMainAddress(added.Addr)
	}
}

func (e *Engine) setMainAddress(addr netip.Addr) {
	if addr == e.main {
		return
	}
	e.topology.Forget(e.now, e.main)
	e.topology.Forget(e.now, addr)
	e.main, e.born = addr, e.now
	e.setRoots()
	e.emit(Event{Kind: IdentityChanged, Addr: addr})
	e.triggerTC()
	e.triggerAnnouncements()
}

func (e *Engine) hasInterfaceAddress(addr netip.Addr) bool {
	return slices.ContainsFunc(e.interfaces, func(p *port) bool { return p.Addr == addr })
}

func (e *Engine) isLocal(addr netip.Addr) bool { return addr == e.main || e.hasInterfaceAddress(addr) }

// hearsStock says whether a node that is not olsrd-go may be listening.
func (e *Engine) hearsStock() bool {
	return slices.ContainsFunc(e.interfaces, func(p *port) bool { return p.stock > 0 })
}
