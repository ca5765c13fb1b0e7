package magnetic

import (
	"bytes"
	"context"
	"maps"
	"net/netip"
	"slices"
	"time"

	"go.uber.org/zap"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/plugins/magnetic/advert"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic/frame"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// retryPause is how long to wait when the daemon refuses a record.
const retryPause = 2 * time.Second

// publisher makes the daemon's records match the wanted ones.
type publisher struct {
	wanted map[string][]byte
	// behind has the keys that are yet to be put or deleted.
	behind   map[string]bool
	retrying bool
}

func newPublisher() publisher {
	return publisher{wanted: map[string][]byte{}, behind: map[string]bool{}}
}

// found notes a record that the daemon holds, which an earlier process may have left.
func (p *publisher) found(key string) { p.behind[key] = true }

// advertise sets one of this node's records, here at once and then in the mesh.
// An empty record deletes it.
func (p *plugin) advertise(ctx context.Context, key string, r advert.Record) {
	if p.mesh.self.IsValid() {
		p.learn(p.mesh.self, key, r)
		p.fieldsChanged()
	}
	var value []byte
	if r != (advert.Record{}) {
		value = r.Encode()
	}
	if bytes.Equal(p.publisher.wanted[key], value) {
		return
	}
	if p.publisher.wanted[key] = value; value == nil {
		delete(p.publisher.wanted, key)
	}
	p.publisher.behind[key] = true
	p.publish(ctx)
}

// advertiseAll follows a snapshot or a new address, after which nothing is known of this node.
func (p *plugin) advertiseAll(ctx context.Context) {
	p.relay.replyType = replyType(p.mesh.self)
	p.advertiseRelay(ctx)
	for _, t := range slices.SortedFunc(maps.Keys(p.offers), frame.ID.Compare) {
		p.advertiseOffer(ctx, p.offers[t])
	}
	p.publish(ctx)
	p.fieldsChanged()
}

// advertiseRelay opens the interfaces that have links, and tells neighbours how to reach them.
func (p *plugin) advertiseRelay(ctx context.Context) {
	if len(p.mesh.links) > 0 {
		stations := map[netip.Addr][]byte{}
		interfaces := map[string]netip.Addr{}
		for _, l := range p.mesh.links {
			interfaces[l.Interface] = l.local
		}
		for name, local := range interfaces {
			if station := p.system.Attach(name, local); station != nil {
				stations[local] = station
			}
		}
		p.advertise(ctx, advert.RelayKey, advert.Record{Relay: &advert.Relay{Stations: stations}})
	}
}

func (p *plugin) publish(ctx context.Context) {
	if p.inSnapshot || p.publisher.retrying || !p.mesh.self.IsValid() {
		return
	}
	for _, key := range slices.Sorted(maps.Keys(p.publisher.behind)) {
		if err := p.syncRecord(ctx, key); err != nil {
			p.host.Log.Warn("cannot advertise; will try again", zap.String("key", key), zap.Error(err))
			p.publisher.retrying = true
			p.host.After(retryPause, func(ctx context.Context) error {
				p.publisher.retrying = false
				p.publish(ctx)
				return nil
			})
			return
		}
		delete(p.publisher.behind, key)
	}
}

func (p *plugin) syncRecord(ctx context.Context, key string) (err error) {
	if value, ok := p.publisher.wanted[key]; ok {
		_, err = p.host.PutRecord(ctx, &topoapi.PutRecordRequest{Service: advert.ServiceID, Key: key, Value: value})
		return err
	}
	_, err = p.host.DeleteRecord(ctx, &topoapi.DeleteRecordRequest{Service: advert.ServiceID, Key: key})
	if status.Code(err) == codes.NotFound {
		return nil
	}
	return err
}
