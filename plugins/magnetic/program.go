package magnetic

import (
	"bytes"
	"context"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/plugins/magnetic/advert"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic/frame"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const (
	// A program's call for queries returns after pollTime at the latest, and its
	// instance is withdrawn if no other has come leaseTime after it.
	pollTime  = time.Second
	leaseTime = 3 * time.Second

	// These bound a program's queue and its remembered replies, in bytes. Each entry counts entryCost more.
	maxQueued     = 1 << 20
	maxRemembered = 4 << 20
	entryCost     = 256
)

// program is the link to a process that answers an instance's queries.
type program struct {
	queue  []Request
	queued int
	// poll is the program's call that waits for queries, or nil.
	poll              func([]Request, error)
	pollEnd, leaseEnd sdk.Alarm
	// replies keeps a query that is sent again from being carried out again.
	replies recent[queryKey, *keptReply]
}

type keptReply struct {
	frame.Reply
	ready bool
}

// accept provides a program's instance unless it is known, and waits for queries.
func (p *plugin) accept(ctx context.Context, request Accept, done func([]Request, error)) {
	o, err := p.programOffer(ctx, request)
	if err != nil {
		done(nil, err)
		return
	}
	pr := o.program
	if pr.poll != nil {
		pr.poll(nil, nil)
	}
	pr.poll = done
	pr.pollEnd.Set(p.host, pollTime, func(context.Context) error {
		pr.handOver()
		return nil
	})
	pr.leaseEnd.Set(p.host, leaseTime, func(ctx context.Context) error {
		if p.isCurrent(o) {
			return p.remove(ctx, o)
		}
		return nil
	})
	if len(pr.queue) > 0 {
		pr.handOver()
	}
}

func (p *plugin) programOffer(ctx context.Context, request Accept) (*offer, error) {
	o, err := p.newOffer(request.Offer, request.Instance)
	if err != nil {
		return nil, invalid("%v", err)
	}
	switch old := p.offers[o.Type.ID()]; {
	case old == nil:
	case old.program == nil:
		return nil, status.Errorf(codes.FailedPrecondition, "this node provides %s already; run 'olsrd-go magnetic withdraw %[1]s' first", o.Type)
	case old.ID != o.ID:
		return nil, errProgram(old)
	default:
		return old, nil
	}
	o.program = &program{
		replies: recent[queryKey, *keptReply]{age: MaxTimeout, room: maxRemembered / 2},
	}
	return o, p.adopt(ctx, o)
}

func (pr *program) handOver() {
	if poll, queue := pr.poll, pr.queue; poll != nil {
		pr.poll, pr.queue, pr.queued = nil, nil, 0
		poll(queue, nil)
	}
}

// deliver takes a query that has reached this node's instance.
func (p *plugin) deliver(q *frame.Query) {
	o := p.offers[q.Type]
	reply := frame.Reply{ReplyType: q.ReplyType, Client: q.Client, Kind: q.Kind, QueryHops: q.Hops, Instance: o.ID, Provider: p.mesh.self}
	switch {
	case q.Ping:
		reply.Data = q.Data
	case o.program == nil:
		reply.Data = []byte(o.given.Reply)
	default:
		p.enqueue(o.program, q, reply)
		return
	}
	if p.stats.Delivered++; q.Kind != frame.Unconfirmed {
		p.sendReply(reply)
	}
}

func (p *plugin) enqueue(pr *program, q *frame.Query, reply frame.Reply) {
	key := queryKey{q.ReplyType, q.Client}
	if kept, repeated := pr.replies.get(key); repeated {
		if kept.QueryHops = q.Hops; kept.ready {
			p.sendReply(kept.Reply)
		}
		return
	}
	if pr.queued+entryCost+len(q.Data) > maxQueued {
		p.stats.QueueFull++
		return
	}
	if p.stats.Delivered++; q.Kind != frame.Unconfirmed {
		pr.replies.put(p.host.Now(), key, &keptReply{Reply: reply}, entryCost)
	}
	pr.queued += entryCost + len(q.Data)
	pr.queue = append(pr.queue, Request{
		Ticket: Ticket{Type: q.Type, ReplyType: q.ReplyType, Query: q.Client},
		From:   p.mesh.replyTo[q.ReplyType], Hops: int(q.Hops), Kind: q.Kind,
		Selector: advert.Attributes(q.Selector), Data: bytes.Clone(q.Data),
	})
	pr.handOver()
}

// answer sends a program's reply.
func (p *plugin) answer(a Answer) error {
	if len(a.Data) > MaxData {
		return invalid("the reply has %d bytes; use at most %d", len(a.Data), MaxData)
	}
	key := queryKey{a.ReplyType, a.Query}
	if o := p.offers[a.Type]; o != nil && o.program != nil {
		if kept, ok := o.program.replies.get(key); ok && !kept.ready {
			if kept.ready, kept.Data = true, a.Data; a.Failed {
				kept.Status = frame.StatusFailed
			}
			o.program.replies.put(p.host.Now(), key, kept, entryCost+len(a.Data))
			p.sendReply(kept.Reply)
			return nil
		}
	}
	return status.Error(codes.NotFound, "that query waits for no reply")
}

func (p *plugin) sendReply(reply frame.Reply) {
	p.routeReply(&reply, hopLimitFor(int(reply.QueryHops)))
}
