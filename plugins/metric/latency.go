package metric

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const (
	// maxRoundTrip tells a real echo from one of a stamp from before a restart.
	maxRoundTrip = 30 * time.Second
	// patience is how many probes a neighbour may ignore before the log says so.
	patience = 10
)

// latency is the exchange of probes. A node answers whatever its own metric is.
type latency struct {
	epoch time.Time
	// asked has the latest stamp of each neighbour that awaits an echo.
	asked []question
}

type question struct {
	from  netip.Addr
	stamp uint32
	at    time.Time
}

// roundTrips has the last few samples of a link. Their least is the link's
// latency, since waiting for a turn or a HELLO only ever adds to it.
type roundTrips struct {
	recent     []float64
	seconds    reading
	unanswered int
}

func newLatency(host *sdk.Host) latency {
	return latency{epoch: host.Now().Add(-time.Duration(host.Rand.Uint32()) * time.Microsecond)}
}

func micros(d time.Duration) uint32 { return uint32(d.Microseconds()) }

// probe asks and answers the neighbours, and reports whether there was a need to.
func (p *plugin) probe(ctx context.Context) bool {
	now := p.host.Now()
	out := probe{asks: p.current.Name == latencyMetric && len(p.links) > 0, stamp: micros(now.Sub(p.latency.epoch))}
	for _, q := range p.latency.asked {
		out.echoes = append(out.echoes, echo{q.from, q.stamp, micros(now.Sub(q.at))})
	}
	if p.latency.asked = nil; !out.asks && out.echoes == nil {
		return false
	}
	if _, err := p.host.Publish(ctx, &topoapi.PublishRequest{Service: Service, Payload: out.encode()}); err != nil {
		p.host.Log.Debug("a probe was refused", zap.Error(err))
	} else if out.asks {
		p.countUnanswered()
	}
	return true
}

func (p *plugin) countUnanswered() {
	for _, l := range p.links {
		if l.roundTrips.unanswered++; l.roundTrips.unanswered == patience {
			p.host.Log.Warn("a neighbour answers no latency probes, so its link costs its ETX; turn the metric plugin on there",
				zap.Stringer("neighbor", l.neighbor))
		}
	}
}

// hear takes in a neighbour's probe, and reports whether it wants an answer.
func (p *plugin) hear(bucket *topoapi.Bucket) bool {
	from, _ := netip.ParseAddr(bucket.GetOrigin())
	in, err := decodeProbe(bucket.GetPayload())
	if err != nil || bucket.GetHops() != 1 || !slices.ContainsFunc(p.links, func(l *link) bool { return l.neighbor == from }) {
		return false
	}
	now := p.host.Now()
	self, _ := netip.ParseAddr(p.identity.GetAddress())
	if i := slices.IndexFunc(in.echoes, func(e echo) bool { return e.to == self }); i >= 0 {
		// Signed, as clocks that drift apart can take a short trip below zero.
		trip := time.Duration(int32(micros(now.Sub(p.latency.epoch))-in.echoes[i].stamp-in.echoes[i].held)) * time.Microsecond
		if trip > -time.Second && trip < maxRoundTrip {
			p.noteRoundTrip(from, max(trip, 0))
		}
	}
	if in.asks {
		p.latency.asked = slices.DeleteFunc(p.latency.asked, func(q question) bool { return q.from == from })
		p.latency.asked = append(p.latency.asked, question{from, in.stamp, now})
	}
	return in.asks
}

func (p *plugin) noteRoundTrip(neighbor netip.Addr, trip time.Duration) {
	// One sample alone may have been held up, and the first figure is not smoothed.
	const least, most = 2, 4
	for _, l := range p.links {
		if r := &l.roundTrips; l.neighbor == neighbor {
			r.recent, r.unanswered = append(r.recent[max(len(r.recent)+1-most, 0):], trip.Seconds()), 0
			if len(r.recent) >= least {
				p.note(&r.seconds, slices.Min(r.recent), false)
			}
		}
	}
}

func (p *plugin) latencyFactor(l *link) (float64, bool) {
	seconds, known := l.roundTrips.seconds.get(p.host.Now())
	return seconds / p.settings.Latency.Good.Seconds(), known
}
