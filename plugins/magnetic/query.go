package magnetic

import (
	"bytes"
	"cmp"
	"context"
	"math"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/plugins/magnetic/advert"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic/frame"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const (
	maxPending = 1024
	// The pause before a query is sent again doubles from firstPause to longestPause.
	firstPause   = 250 * time.Millisecond
	longestPause = time.Second
	// pausePerByte gives a large query the time that it takes at 1 Mbit/s.
	pausePerByte = 8 * time.Microsecond
)

// pending is a query of this node's that waits for its reply.
type pending struct {
	query    frame.Query
	wanted   advert.Description
	hopLimit uint8
	started  time.Time
	timeout  time.Duration
	pause    time.Duration
	tries    int
	resend   sdk.Alarm
	done     func(Reply, error)
}

func (p *plugin) query(request Query, done func(Reply, error)) {
	w, err := p.newPending(request, done)
	if err != nil {
		done(Reply{}, err)
		return
	}
	// The reply of an instance on this node comes before try returns.
	if w.query.Kind != frame.Unconfirmed {
		p.pending[w.query.Client] = w
		p.planResend(w)
	}
	if err := p.try(w); err != nil {
		p.finish(w, Reply{}, err)
		return
	}
	p.stats.Sent++
	p.countDemand(p.view(w.query.Type, w.wanted.Attributes))
	if w.query.Kind == frame.Unconfirmed {
		p.finish(w, Reply{}, nil)
	}
}

func (p *plugin) newPending(request Query, done func(Reply, error)) (*pending, error) {
	wanted, err := advert.ParseDescription(request.Service)
	switch {
	case err != nil:
		return nil, invalid("%v", err)
	case len(request.Data) > MaxData:
		return nil, invalid("the query has %d bytes of data; use at most %d", len(request.Data), MaxData)
	case request.Timeout < 0 || request.Timeout > MaxTimeout:
		return nil, invalid("the timeout %v is not from 0 to %v", request.Timeout, MaxTimeout)
	case len(p.pending) >= maxPending:
		return nil, status.Errorf(codes.ResourceExhausted, "%d queries wait for replies already; try again later", maxPending)
	}
	w := &pending{
		query: frame.Query{
			Type: wanted.Type.ID(), Instance: request.Instance, ReplyType: p.relay.replyType, Client: p.randomID(),
			Kind: cmp.Or(request.Kind, Acknowledged), Ping: request.Ping, Selector: string(wanted.Attributes), Data: request.Data,
		},
		wanted: wanted, hopLimit: request.HopLimit, started: p.host.Now(), timeout: cmp.Or(request.Timeout, DefaultTimeout),
		pause: firstPause, done: done,
	}
	if request.ReplyService {
		w.query.Range = math.MaxUint8
	}
	return w, nil
}

// try sends the query once, or says why there is nowhere to send it.
func (p *plugin) try(w *pending) error {
	q := w.query
	way, ok := p.choose(&q, int(cmp.Or(w.hopLimit, math.MaxUint8)))
	ttl := cmp.Or(w.hopLimit, hopLimitFor(way.Hops))
	switch {
	case !ok:
		return p.whyNoProvider(w.wanted, q.Instance)
	case way.Hops > int(ttl):
		return status.Errorf(codes.NotFound, "the provider of %v is %d hops away, past the hop limit of %d", w.wanted, way.Hops, ttl)
	case q.Kind == frame.Complete:
		q.Instance, q.Steered = p.view(q.Type, w.wanted.Attributes).instances[way.Provider].ID, false
		w.query.Instance = q.Instance
	}
	if w.tries++; way.Hops == 0 {
		p.deliver(&q)
	} else {
		p.sendQuery(way.Next, &q, ttl)
	}
	return nil
}

func (p *plugin) whyNoProvider(wanted advert.Description, instance frame.ID) error {
	switch {
	case !instance.IsZero():
		return status.Errorf(codes.NotFound, "the instance %v of %v is gone, or cannot be reached", instance, wanted)
	case len(p.view(wanted.Type.ID(), wanted.Attributes).instances) == 0:
		return status.Errorf(codes.NotFound, "no provider: nobody provides %v; 'olsrd-go magnetic list' shows what there is", wanted)
	}
	return status.Errorf(codes.NotFound, "no provider of %v is in range; the nodes on the way to one must run the magnetic plugin too", wanted)
}

func (p *plugin) planResend(w *pending) {
	left := w.timeout - p.host.Now().Sub(w.started)
	pause := w.pause + time.Duration(len(w.query.Data))*pausePerByte
	w.pause = min(2*w.pause, longestPause)
	w.resend.Set(p.host, min(pause, left), func(context.Context) error {
		if pause >= left {
			p.stats.TimedOut++
			p.finish(w, Reply{}, status.Errorf(codes.DeadlineExceeded, "no reply from %v within %v", w.wanted, w.timeout))
			return nil
		}
		// A provider that is out of reach now may be back before the timeout.
		if p.planResend(w); p.try(w) == nil {
			p.stats.Resent++
		}
		return nil
	})
}

func (p *plugin) replied(reply *frame.Reply) {
	w := p.pending[reply.Client]
	if w == nil {
		return
	}
	if p.stats.Answered++; reply.Status == frame.StatusFailed {
		p.finish(w, Reply{}, status.Errorf(codes.Aborted, "the provider %v refused the query: %.500q", reply.Provider, reply.Data))
		return
	}
	p.finish(w, Reply{
		Provider: reply.Provider, Instance: reply.Instance, Hops: int(reply.QueryHops), ReplyHops: int(reply.Hops),
		Tries: w.tries, Seconds: p.host.Now().Sub(w.started).Seconds(), Data: bytes.Clone(reply.Data),
	}, nil)
}

func (p *plugin) finish(w *pending, reply Reply, err error) {
	w.resend.Stop()
	delete(p.pending, w.query.Client)
	w.done(reply, err)
}
