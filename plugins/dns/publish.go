package dns

import (
	"context"
	"encoding/json"
	"maps"
	"net/netip"
	"slices"
	"time"

	"go.uber.org/zap"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// retryPause is how long to wait when the daemon refuses a record.
const retryPause = 5 * time.Second

// publisher is the state of this node's own entries.
type publisher struct {
	// own are its claims in the directory.
	own map[string]*claim
	// held has the keys of the daemon's own records, with the value if this process
	// put it. A value from an earlier process must be put again, or it would expire.
	held      map[string]string
	conflicts map[string]conflict
	certified certified
	planned   sdk.Alarm
}

type conflict struct {
	rival netip.Addr
	lost  bool
}

func (p *plugin) setAddress(ctx context.Context, text string) {
	addr, err := netip.ParseAddr(text)
	if err != nil || addr == p.self {
		return
	}
	p.self = addr
	for key := range p.publisher.held {
		p.publisher.held[key] = ""
	}
	// Whatever was known under this address is from an earlier holder of it.
	for _, key := range p.directory.keys() {
		p.directory.remove(key, addr, SourceRecord)
	}
	if addr != p.saved.Address {
		if p.saved.Address.IsValid() {
			p.saved.Moves++
		}
		p.saved.Address = addr
		if err := p.save(p.saved); err != nil {
			p.host.Log.Warn("cannot note the node's new address", zap.Error(err))
		}
	}
	if !p.inSnapshot {
		p.publish(ctx)
	}
}

// ownRecordSeen learns of records that an earlier process left, such as an old name.
func (p *plugin) ownRecordSeen(record *topoapi.Record) {
	p.ownCertified(certifiedOf(record))
	if _, known := p.publisher.held[record.GetKey()]; !known {
		p.publisher.held[record.GetKey()] = ""
		p.publishAfter(0)
	}
}

// wanted returns this node's claims by key.
func (p *plugin) wanted() map[string]*claim {
	claims := map[string]*claim{}
	if !p.self.IsValid() {
		return claims
	}
	for _, e := range p.saved.Entries {
		claims[e.key()] = p.ownClaim(e)
	}
	for key, e := range p.settings.configured(p.self) {
		claims[key] = p.ownClaim(e)
		claims[key].Primary = key == p.settings.Name
	}
	return claims
}

func (p *plugin) ownClaim(e Entry) *claim {
	// While this node's name is another's, or does not count, services go by its address instead.
	if e.Service != "" && e.Host == "" && !p.publisher.conflicts[p.settings.Name].lost &&
		p.admits(&claim{value: value{Entry: Entry{Name: p.settings.Name}}, source: SourceLocal}) {
		e.Host = p.settings.Name
	}
	return &claim{value: value{Version: recordVersion, Entry: e, life: p.saved.life}, origin: p.self, source: SourceLocal}
}

// publish makes the directory and the daemon's records match the wanted entries.
func (p *plugin) publish(ctx context.Context) {
	p.publisher.planned.Stop()
	wanted := p.wanted()
	for _, key := range slices.Sorted(maps.Keys(p.publisher.own)) {
		if wanted[key] == nil || p.publisher.own[key].origin != p.self {
			p.disown(key)
		}
	}
	keys := slices.Sorted(maps.Keys(wanted))
	for _, key := range keys {
		p.adopt(wanted[key])
	}
	if err := p.syncRecords(ctx, keys); err != nil && ctx.Err() == nil {
		p.host.Log.Warn("cannot publish an entry; will try again", zap.Error(err))
		p.publishAfter(retryPause)
	}
}

func (p *plugin) syncRecords(ctx context.Context, wanted []string) error {
	if !p.self.IsValid() {
		return nil
	}
	for _, key := range slices.Sorted(maps.Keys(p.publisher.held)) {
		if p.publisher.own[key] == nil {
			if err := p.deleteRecord(ctx, key); err != nil {
				return err
			}
		}
	}
	for _, key := range wanted {
		if err := p.putRecord(ctx, p.publisher.own[key]); err != nil {
			return err
		}
	}
	return nil
}

func (p *plugin) publishAfter(d time.Duration) {
	p.publisher.planned.Set(p.host, d, func(ctx context.Context) error {
		if !p.inSnapshot { // whose end publishes
			p.publish(ctx)
		}
		return nil
	})
}

func (p *plugin) adopt(c *claim) {
	if old := p.publisher.own[c.key()]; old != nil && old.encode() == c.encode() {
		return
	}
	p.publisher.own[c.key()] = c
	p.directory.put(c)
	p.announceSoon()
}

func (p *plugin) disown(key string) {
	if c := p.publisher.own[key]; c != nil {
		delete(p.publisher.own, key)
		delete(p.publisher.conflicts, key)
		p.directory.remove(key, c.origin, SourceLocal)
	}
}

func (c *claim) encode() string {
	data, _ := json.Marshal(c.value) // none of its types can fail
	return string(data)
}

func (p *plugin) putRecord(ctx context.Context, c *claim) error {
	key, data := c.key(), c.encode()
	if p.publisher.held[key] == data {
		return nil
	}
	_, err := p.host.PutRecord(ctx, &topoapi.PutRecordRequest{Service: ServiceID, Key: key, Value: []byte(data)})
	if err == nil {
		p.publisher.held[key] = data
	}
	return err
}

func (p *plugin) deleteRecord(ctx context.Context, key string) error {
	_, err := p.host.DeleteRecord(ctx, &topoapi.DeleteRecordRequest{Service: ServiceID, Key: key})
	if err != nil && status.Code(err) != codes.NotFound {
		return err
	}
	delete(p.publisher.held, key)
	return nil
}

// contested tells the operator when a conflict over an own entry starts, turns or ends.
func (p *plugin) contested(key string) {
	own := p.publisher.own[key]
	if own == nil {
		return
	}
	var now conflict
	if rival := p.directory.rival(own); rival != nil {
		now = conflict{rival.origin, p.directory.winner(key) != own}
	}
	before := p.publisher.conflicts[key]
	if now == before {
		return
	}
	p.publisher.conflicts[key] = now
	name, rival := zap.String("name", key), zap.Stringer("other_node", now.rival)
	switch {
	case now.lost:
		p.host.Log.Warn("name conflict: the other node wins; rename one of the two", name, rival)
	case now.rival.IsValid():
		p.host.Log.Warn("name conflict: this node wins; rename one of the two", name, rival)
	default:
		p.host.Log.Info("the name conflict is over", name)
	}
	if now.lost != before.lost {
		p.publishAfter(0)
		p.announceSoon()
	}
}
