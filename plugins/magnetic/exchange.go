package magnetic

import (
	"context"
	"encoding/binary"
	"math"
	"net/netip"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/plugins/magnetic/frame"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

const (
	// exchangeFormat is the data code of a bucket of entries: a type, then a 32-bit float.
	exchangeFormat = 1
	entrySize      = len(frame.ID{}) + 4
	// Under churn, potentials are computed every exchangePause, and at most maxEntries sent.
	maxEntries    = 200
	exchangePause = 500 * time.Millisecond
	// reportLifetime is how long a neighbour's word counts for more than this node's
	// own reckoning. By then the news behind it has arrived here too.
	reportLifetime = time.Second
)

// exchange paces what this node tells its neighbours.
type exchange struct {
	// changed is when this node last learnt something that bears on a field.
	changed      time.Time
	pausing, due bool
	// next is where in the list of types the last bucket ended, so that none starves.
	next int
}

// report is a neighbour's potential in the field of a whole type.
type report struct {
	potential float32
	at        time.Time
}

// tellPotentials sends those that have changed since they were last sent.
func (p *plugin) tellPotentials(ctx context.Context) {
	x := &p.exchange
	if x.due = true; x.pausing || len(p.mesh.links) == 0 {
		return
	}
	var payload []byte
	types := p.directory.types()
	for range types {
		x.next = (x.next + 1) % len(types)
		t := types[x.next]
		if s, potential := p.directory[t], p.view(t, "").Potential(p.mesh.self); potential != s.told {
			s.told, payload = potential, binary.BigEndian.AppendUint32(append(payload, t[:]...), math.Float32bits(potential))
		}
		if len(payload) == maxEntries*entrySize {
			break
		}
	}
	if x.due = len(payload) == maxEntries*entrySize; payload != nil {
		if _, err := p.host.Publish(ctx, &topoapi.PublishRequest{Service: exchangeService, Code: exchangeFormat, Payload: payload}); err != nil {
			p.host.Log.Debug("cannot tell the neighbours of new potentials", zap.Error(err))
		}
	}
	x.pausing = true
	p.host.After(exchangePause, func(ctx context.Context) error {
		if x.pausing = false; x.due {
			p.tellPotentials(ctx)
		}
		return nil
	})
}

func (p *plugin) hearPotentials(bucket *topoapi.Bucket) {
	neighbor := address(bucket.GetOrigin())
	if p.mesh.linkTo(neighbor) == nil {
		return
	}
	if bucket.GetCode() != exchangeFormat || len(bucket.GetPayload())%entrySize != 0 {
		p.stats.BadAdverts++
		return
	}
	for entry := range slices.Chunk(bucket.GetPayload(), entrySize) {
		potential := math.Float32frombits(binary.BigEndian.Uint32(entry[len(frame.ID{}):]))
		if s := p.directory[frame.ID(entry)]; s != nil && !math.IsNaN(float64(potential)) {
			for former := range s.reports {
				if p.mesh.linkTo(former) == nil {
					delete(s.reports, former)
				}
			}
			s.reports[neighbor] = report{potential, p.host.Now()}
		}
	}
}

// news returns the potentials that neighbours have just reported, after the last
// that this node has learnt itself.
func (p *plugin) news(t frame.ID, now time.Time) (potentials map[netip.Addr]float32) {
	for neighbor, r := range p.directory[t].reports {
		if r.at.After(p.exchange.changed) && now.Sub(r.at) < reportLifetime {
			if potentials == nil {
				potentials = map[netip.Addr]float32{}
			}
			potentials[neighbor] = r.potential
		}
	}
	return potentials
}
