package magnetic

import (
	"bytes"
	"context"
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/plugins/magnetic/advert"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic/internal/machine"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// system is what the logic needs of a real machine, beside a Medium.
type system interface {
	// Attach readies an interface for frames, and returns its Ethernet address if it takes raw ones.
	Attach(name string, local netip.Addr) (station []byte)
	// Hold makes the machine answer at an address, until Release.
	Hold(netip.Addr) error
	Release(netip.Addr) error
	// Probe runs a health check, and calls done in the loop.
	Probe(target string, done func(context.Context, error))
}

// noSystem is that of the simulator, where nothing listens and no check passes.
type noSystem struct{}

func (noSystem) Attach(string, netip.Addr) []byte { return nil }
func (noSystem) Hold(netip.Addr) error            { return nil }
func (noSystem) Release(netip.Addr) error         { return nil }
func (noSystem) Probe(_ string, done func(context.Context, error)) {
	done(context.Background(), errors.New("health checks need a real machine"))
}

// shell is the system and the Medium of a real node.
type shell struct {
	*plugin
	ctx   context.Context
	ports map[string]*port // belongs to the loop

	// added has the addresses that the shell must renew and remove.
	mu    sync.Mutex
	added map[netip.Addr]bool
}

type port struct {
	*machine.Port
	local netip.Addr
}

var errNoPort = errors.New("the interface could not be opened")

func (p *plugin) Open(ctx context.Context) (func() error, error) {
	s := &shell{plugin: p, ctx: ctx, ports: map[string]*port{}, added: map[netip.Addr]bool{}}
	p.system, p.medium = s, s
	return s.serve, nil
}

func (s *shell) serve() error {
	renew := time.NewTicker(machine.AddressLifetime / 3)
	defer renew.Stop()
	for {
		select {
		case <-renew.C:
			s.eachAdded(machine.AddAddress)
		case <-s.ctx.Done():
			s.eachAdded(machine.RemoveAddress)
			// Left to expire, the record would draw queries to a node that no longer relays.
			ctx, cancel := context.WithTimeout(context.WithoutCancel(s.ctx), time.Second)
			_, _ = s.host.DeleteRecord(ctx, &topoapi.DeleteRecordRequest{Service: advert.ServiceID, Key: advert.RelayKey}) // the daemon may be gone
			cancel()
			return nil
		}
	}
}

func (s *shell) eachAdded(change func(netip.Addr) error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for addr := range s.added {
		if err := change(addr); err != nil {
			s.host.Log.Warn("cannot change an address of the loopback interface", zap.Stringer("address", addr), zap.Error(err))
		}
	}
}

func (s *shell) Hold(addr netip.Addr) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if has, err := machine.HasAddress(addr); has || err != nil {
		return err
	}
	err := machine.AddAddress(addr)
	if err == nil {
		s.added[addr] = true
	}
	return err
}

func (s *shell) Release(addr netip.Addr) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.added[addr] {
		return nil
	}
	delete(s.added, addr)
	return machine.RemoveAddress(addr)
}

func (s *shell) Probe(target string, done func(context.Context, error)) {
	go func() {
		result := machine.Probe(s.ctx, target)
		s.inLoop(func(ctx context.Context) { done(ctx, result) })
	}()
}

func (s *shell) inLoop(f func(context.Context)) {
	_ = s.host.Do(s.ctx, func(ctx context.Context) error { // fails only once the plugin has ended
		f(ctx)
		return nil
	})
}

func (s *shell) Attach(name string, local netip.Addr) []byte {
	iface, err := net.InterfaceByName(name)
	if old := s.ports[name]; old != nil {
		if err == nil && old.local == local && old.Serves(iface) {
			return old.Station()
		}
		old.Close()
		delete(s.ports, name)
	}
	var opened *machine.Port
	if err == nil {
		opened, err = machine.OpenPort(s.ctx, iface, local, func(from machine.Sender, data []byte) {
			s.inLoop(func(context.Context) { s.HandleFrame(s.peer(name, from), data) })
		})
	}
	if err != nil {
		s.host.Log.Warn("no queries will pass on this interface", zap.String("interface", name), zap.Error(err))
		return nil
	}
	if opened.RawErr != nil {
		s.host.Log.Warn("queries use UDP on this interface; raw frames need CAP_NET_RAW", zap.String("interface", name), zap.Error(opened.RawErr))
	}
	s.ports[name] = &port{opened, local}
	return opened.Station()
}

// peer has no address if the sender's station is no neighbour's.
func (s *shell) peer(name string, from machine.Sender) sdk.Peer {
	for i := range s.mesh.links {
		if l := &s.mesh.links[i]; from.Station != nil && l.Interface == name && bytes.Equal(s.mesh.station(l), from.Station) {
			return l.Peer
		}
	}
	return sdk.Peer{Interface: name, Address: from.Address}
}

func (s *shell) MTU(to sdk.Peer) int {
	if p := s.ports[to.Interface]; p != nil {
		return p.MTU(s.mesh.station(s.mesh.linkAt(to)))
	}
	return 0
}

func (s *shell) Send(to sdk.Peer, data []byte) error {
	if p := s.ports[to.Interface]; p != nil {
		return p.Send(s.mesh.station(s.mesh.linkAt(to)), to.Address, data)
	}
	return errNoPort
}
