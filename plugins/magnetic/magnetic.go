// Package magnetic is the plugin that leads a client to a near and capable
// instance of a service, after Süss (2005) and Bührer (2003). Programs use it
// through a [Client].
//
// Instances are advertised as records. From those and the topology each node
// computes the field of a type, which queries then climb from neighbour to
// neighbour, in frames of their own.
package magnetic

import (
	"context"
	"fmt"
	"math/bits"
	"net/netip"
	"time"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/plugins/magnetic/advert"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic/frame"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const (
	// Name is the plugin's name.
	Name = "magnetic"
	// exchangeService carries potentials between neighbours.
	exchangeService = 4

	// settleDelay gathers the events of one change before routes follow them.
	settleDelay = 10 * time.Millisecond
)

// Plugin returns the MAGNETic plugin.
func Plugin() sdk.Plugin { return sdk.Plugin{Name: Name, New: newPlugin} }

type plugin struct {
	settings settings
	host     *sdk.Host
	medium   sdk.Medium
	system   system

	mesh      mesh
	directory directory
	publisher publisher
	offers    map[frame.ID]*offer // this node's, by type
	exchange  exchange
	anycast   anycast
	demand    demand
	relay     relay
	pending   map[frame.ID]*pending // this node's queries, by their identity
	stats     Stats

	inSnapshot, settling bool
}

func newPlugin(text sdk.Settings) (sdk.Logic, error) {
	s, err := parseSettings(text)
	if err != nil {
		return nil, err
	}
	return &plugin{
		settings: s, system: noSystem{},
		mesh: newMesh(), directory: directory{}, publisher: newPublisher(), offers: map[frame.ID]*offer{},
		anycast: newAnycast(), demand: demand{}, relay: newRelay(), pending: map[frame.ID]*pending{},
	}, nil
}

func (p *plugin) Start(ctx context.Context, host *sdk.Host) (*topoapi.WatchRequest, error) {
	p.host = host
	for _, r := range []*topoapi.Registration{
		{Service: advert.ServiceID},
		{Service: exchangeService, HopLimit: 1, Priority: topoapi.Priority_PRIORITY_GOLD},
	} {
		if _, err := host.Register(ctx, &topoapi.RegisterRequest{Registration: r}); err != nil {
			return nil, fmt.Errorf("register service %d: %w", r.GetService(), err)
		}
	}
	return &topoapi.WatchRequest{
		Kinds: []topoapi.EventKind{
			topoapi.EventIdentity,
			topoapi.EventLinkSymmetric,
			topoapi.EventLinkAsymmetric,
			topoapi.EventLinkLost,
			topoapi.EventLinkChanged,
			topoapi.EventTopologyChanged,
			topoapi.EventRecordChanged,
			topoapi.EventRecordDeleted,
			topoapi.EventBucketReceived,
		},
		Services: []uint32{advert.ServiceID, exchangeService},
	}, savedFile.Load(host.Store, p.restore)
}

func (p *plugin) Handle(ctx context.Context, event *topoapi.Event) error {
	changed := false
	switch kind := event.GetKind(); {
	case kind == topoapi.EventSnapshotBegin:
		p.inSnapshot, p.mesh, p.directory = true, newMesh(), directory{}
	case kind == topoapi.EventSnapshotEnd:
		p.inSnapshot = false
		p.advertiseAll(ctx)
	case event.GetIdentity() != nil:
		p.setIdentity(ctx, event.GetIdentity())
	case event.GetLink() != nil:
		if changed = p.mesh.setLink(event.GetLink(), kind == topoapi.EventLinkLost); changed {
			p.advertiseRelay(ctx)
		}
	case event.GetOriginator() != nil:
		changed = p.mesh.setOriginator(event.GetOriginator())
	case event.GetRecord().GetService() == advert.ServiceID:
		changed = p.handleRecord(event.GetRecord(), kind == topoapi.EventRecordDeleted)
	case event.GetBucket().GetService() == exchangeService:
		p.hearPotentials(event.GetBucket())
	}
	if changed {
		p.fieldsChanged()
	}
	return nil
}

func (p *plugin) setIdentity(ctx context.Context, identity *topoapi.Identity) {
	p.directory.removeNode(p.mesh.self)
	p.mesh.setIdentity(identity)
	// Whatever was known under the new address is from an earlier holder of it.
	p.directory.removeNode(p.mesh.self)
	if !p.inSnapshot {
		p.advertiseAll(ctx)
	}
}

// handleRecord reports whether the record is another node's. A bad one counts as deleted.
func (p *plugin) handleRecord(record *topoapi.Record, deleted bool) bool {
	origin, err := netip.ParseAddr(record.GetOrigin())
	if err != nil || origin == p.mesh.self {
		if p.inSnapshot {
			p.publisher.found(record.GetKey())
		}
		return false
	}
	var r advert.Record
	if !deleted {
		if r, err = advert.Decode(record.GetKey(), record.GetValue()); err != nil {
			p.dropAdvert(origin, err)
		}
	}
	p.learn(origin, record.GetKey(), r)
	return true
}

// learn takes in a record of any node. An empty one removes what the key held.
func (p *plugin) learn(origin netip.Addr, key string, r advert.Record) {
	if t, ok := advert.InstanceType(key); ok {
		p.directory.setInstance(t, origin, r.Instance)
	} else if t, ok := advert.DemandType(key); ok {
		p.directory.setDemand(t.ID(), origin, r.Demand)
	} else if key == advert.RelayKey {
		p.mesh.setRelay(origin, r.Relay)
	}
}

// dropAdvert counts bad input from the mesh, and logs ever less of it.
func (p *plugin) dropAdvert(origin netip.Addr, reason error) {
	if p.stats.BadAdverts++; bits.OnesCount64(p.stats.BadAdverts) == 1 {
		p.host.Log.Warn("dropped a bad advertisement", zap.Stringer("origin", origin), zap.String("reason", fmt.Sprintf("%.300v", reason)))
	}
}

// fieldsChanged has routes and neighbours follow. Queries do so at once.
func (p *plugin) fieldsChanged() {
	p.exchange.changed = p.host.Now()
	if p.settling {
		return
	}
	p.settling = true
	p.host.After(settleDelay, func(ctx context.Context) error {
		if p.settling = false; !p.inSnapshot {
			p.routeAnycast(ctx)
			p.tellPotentials(ctx)
		}
		return nil
	})
}

func (p *plugin) randomID() (id frame.ID) {
	for i := range id {
		id[i] = byte(p.host.Rand.Uint32())
	}
	return id
}
