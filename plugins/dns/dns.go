// Package dns is the plugin that gives a mesh its names and services.
//
// Each node publishes its entries as records, and so holds everyone's. The
// plugin's logic picks a winner for each name and keeps an index of the winners,
// from which its shell answers DNS queries and writes files.
package dns

import (
	"context"
	"encoding/json"
	"fmt"
	"math/bits"
	"net/netip"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/plugins/dns/internal/nameservice"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic/advert"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const (
	// Name is the plugin's name.
	Name = "dns"
	// ServiceID is the service of its records.
	ServiceID = 1
)

// Plugin returns the DNS plugin.
func Plugin() sdk.Plugin { return sdk.Plugin{Name: Name, New: newPlugin} }

type plugin struct {
	settings settings
	host     *sdk.Host
	self     netip.Addr
	saved    saved

	directory directory
	index     *index
	publisher publisher
	stock     stock

	inSnapshot bool
	dropped    uint64
}

func newPlugin(text sdk.Settings) (sdk.Logic, error) {
	s, err := parseSettings(text)
	if err != nil {
		return nil, err
	}
	p := &plugin{settings: s, index: newIndex(s.Zone)}
	p.directory = directory{claims: map[string][]*claim{}, index: p.index, admits: p.admits, contested: p.contested}
	p.publisher = publisher{own: map[string]*claim{}, held: map[string]string{}, conflicts: map[string]conflict{}}
	p.stock.nodes = map[netip.Addr]*stockNode{}
	return p, nil
}

func (p *plugin) Start(ctx context.Context, host *sdk.Host) (*topoapi.WatchRequest, error) {
	p.host = host
	if err := p.load(); err != nil {
		return nil, err
	}
	if _, err := host.Register(ctx, &topoapi.RegisterRequest{Registration: &topoapi.Registration{Service: ServiceID}}); err != nil {
		return nil, fmt.Errorf("register service %d: %w", ServiceID, err)
	}
	watch := &topoapi.WatchRequest{
		Kinds: []topoapi.EventKind{
			topoapi.EventIdentity,
			topoapi.EventRecordChanged,
			topoapi.EventRecordDeleted,
		},
		Services:     []uint32{ServiceID, advert.ServiceID},
		MessageTypes: []uint32{nameservice.MessageType},
	}
	if p.settings.Nameservice != nameserviceOff {
		watch.Kinds = append(watch.Kinds, topoapi.EventMessageReceived)
	}
	return watch, nil
}

func (p *plugin) Handle(ctx context.Context, event *topoapi.Event) error {
	if event.GetRecord().GetService() == advert.ServiceID {
		p.anycastChanged(event.GetRecord()) // a deleted record has no value
		return nil
	}
	switch event.GetKind() {
	case topoapi.EventSnapshotBegin:
		p.inSnapshot = true
		clear(p.publisher.held)
		p.directory.doubt()
	case topoapi.EventSnapshotEnd:
		p.inSnapshot = false
		p.directory.dropDoubted()
		p.publish(ctx)
	case topoapi.EventIdentity:
		p.setAddress(ctx, event.GetIdentity().GetAddress())
	case topoapi.EventRecordChanged:
		p.recordChanged(event.GetRecord())
	case topoapi.EventRecordDeleted:
		p.recordDeleted(event.GetRecord())
	case topoapi.EventMessageReceived:
		p.hearStock(event.GetMessage())
	}
	return nil
}

// recordVersion is the format of a record's value.
const recordVersion = 1

// value is what a record holds, as JSON. Its key is the entry's.
type value struct {
	Version int `json:"v"`
	Entry
	// Primary marks the node's own name, which its address resolves back to.
	Primary bool `json:"primary,omitempty"`
	life
}

func (p *plugin) recordChanged(record *topoapi.Record) {
	origin, err := netip.ParseAddr(record.GetOrigin())
	if err != nil || origin == p.self {
		p.ownRecordSeen(record)
		return
	}
	v, err := decodeValue(record)
	if err != nil {
		p.drop(origin, err)
		p.directory.remove(record.GetKey(), origin, SourceRecord)
		return
	}
	p.directory.put(&claim{value: v, origin: origin, source: SourceRecord, certified: certifiedOf(record)})
}

func (p *plugin) recordDeleted(record *topoapi.Record) {
	if origin, err := netip.ParseAddr(record.GetOrigin()); err == nil {
		p.directory.remove(record.GetKey(), origin, SourceRecord)
	}
}

func decodeValue(record *topoapi.Record) (value, error) {
	var v value
	if err := json.Unmarshal(record.GetValue(), &v); err != nil {
		return v, err
	}
	if v.Version != recordVersion {
		return v, fmt.Errorf("the record has version %d, not %d", v.Version, recordVersion)
	}
	if v.key() != record.GetKey() {
		return v, fmt.Errorf("the record %q is about %q", record.GetKey(), v.key())
	}
	return v, v.check()
}

// drop counts bad input from the mesh, and logs ever less of it.
func (p *plugin) drop(origin netip.Addr, reason error) {
	if p.dropped++; bits.OnesCount64(p.dropped) == 1 {
		p.host.Log.Warn("dropped a bad entry", zap.Stringer("origin", origin),
			zap.String("reason", fmt.Sprintf("%.300v", reason)), zap.Uint64("dropped", p.dropped))
	}
}
