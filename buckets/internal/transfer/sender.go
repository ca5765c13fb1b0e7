package transfer

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/buckets/internal/drop"
	"github.com/olsrd-go/olsrd-go/buckets/internal/fragment"
	"github.com/olsrd-go/olsrd-go/buckets/internal/pace"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

const (
	// window is how far the transfers to a peer may run ahead of the oldest. It
	// keeps the gaps in their numbers within what a receiver remembers.
	window = 64
	// transferCost is charged against the limit beside the message.
	transferCost = 1024
	forgetPath   = 10 * time.Minute

	never = time.Duration(math.MaxInt64)
)

// patience is how a sender waits for acknowledgements.
type patience struct {
	least, initial, most time.Duration
	// polls is how many in a row may bring no progress. Once the peer holds a part
	// it is pollsMidway, as the next transfer would start from nothing.
	polls, pollsMidway int
}

func (p Peer) patience() patience {
	if p.Far {
		return patience{least: time.Second, initial: 3 * time.Second, most: 4 * time.Second, polls: 24, pollsMidway: 96}
	}
	return patience{least: 40 * time.Millisecond, initial: 150 * time.Millisecond, most: time.Second, polls: 14, pollsMidway: 14}
}

// path is what the transfers to one peer share.
type path struct {
	Peer
	rtt      pace.RTT
	sequence uint32
	used     time.Duration
}

type transfer struct {
	path     *path
	class    wire.Priority
	service  uint16
	sequence uint32
	size     int
	parts    []wire.Bucket

	// A round sends what is missing, then repeats those fragments one at a time,
	// from the last, until the peer answers. Each of these polls has a number; 0
	// means not started.
	missing             []int
	poll, firstPoll     uint16
	polled, firstPolled time.Duration
	timeout             time.Duration
	held, fruitless     int
}

// Send starts a transfer, unless too much of its class is under way. It keeps
// the message, which must not be empty.
func (e *Endpoint) Send(now time.Duration, to Peer, class wire.Priority, service uint16, message []byte) {
	size := len(message) + transferCost
	if busy := e.backlog(func(t *transfer) bool { return t.class == class }); busy > 0 && busy+size > e.cfg.Limit {
		e.cfg.Drops[drop.QueueLimit]++
		return
	}
	p := e.path(now, to)
	p.sequence++
	whole := to.bucket(KindData, service, p.sequence)
	whole.Payload = message
	e.transfers = append(e.transfers, &transfer{
		path: p, class: class, service: service, sequence: p.sequence, size: size, timeout: never,
		parts: fragment.Split(whole, e.cfg.FragmentSize()-to.Addr.BitLen()/8),
	})
	e.start(p)
}

// Backlog is the size of a service's unfinished transfers to a peer.
func (e *Endpoint) Backlog(to Peer, service uint16) int {
	return e.backlog(func(t *transfer) bool { return t.path.Peer == to && t.service == service })
}

func (e *Endpoint) backlog(counts func(*transfer) bool) (size int) {
	for _, t := range e.transfers {
		if counts(t) {
			size += t.size
		}
	}
	return size
}

func (e *Endpoint) path(now time.Duration, to Peer) *path {
	p := e.paths[to]
	if p == nil {
		if e.paths == nil {
			e.paths = map[Peer]*path{}
		}
		maps.DeleteFunc(e.paths, func(_ Peer, p *path) bool { return now-p.used > forgetPath })
		p = &path{Peer: to, sequence: e.cfg.Rand.Uint32()}
		e.paths[to] = p
	}
	p.used = now
	return p
}

// start begins those transfers on a path that the window allows.
func (e *Endpoint) start(p *path) {
	var oldest *transfer
	for _, t := range e.transfers {
		if t.path != p {
			continue
		}
		if oldest == nil {
			oldest = t
		}
		if t.poll == 0 && t.sequence-oldest.sequence < window {
			e.round(t, nil)
		}
	}
}

func (e *Endpoint) round(t *transfer, held fragment.Bitmap) {
	t.missing = t.missing[:0]
	for i := range t.parts {
		if !held.Has(i) {
			t.missing = append(t.missing, i)
		}
	}
	if len(t.missing) == 0 { // an answer to any fragment will say whether it is whole
		t.missing = append(t.missing, 0)
	}
	for _, i := range t.missing[:len(t.missing)-1] {
		e.cfg.Queue.Push(t.class, t.item(i))
	}
	t.firstPoll = t.poll + 1
	e.pollPeer(t)
}

func (t *transfer) item(i int) pace.Item {
	b := t.parts[i]
	b.Payload = append(wire.AppendAddr(nil, t.path.Addr), b.Payload...)
	return pace.Item{Bucket: b}
}

// pollFragment picks the fragment that carries the present poll.
func (t *transfer) pollFragment() int {
	repeats := int(t.poll - t.firstPoll)
	return t.missing[len(t.missing)-1-repeats%len(t.missing)]
}

// pollPeer queues a poll. Its timer runs only once it has left, so that time
// spent in the queue is not taken for loss.
func (e *Endpoint) pollPeer(t *transfer) {
	t.poll++
	t.fruitless++
	t.timeout = never
	item := t.item(t.pollFragment())
	item.Code = t.poll
	item.Sent = func(now time.Duration) {
		if item.Code != t.poll {
			return
		}
		if t.polled = now; t.poll == t.firstPoll {
			t.firstPolled = now
		}
		t.timeout = now + t.wait()
	}
	e.cfg.Queue.Push(t.class, item)
}

// wait backs off gently: on a radio, silence is more often loss than congestion.
func (t *transfer) wait() time.Duration {
	p := t.path.patience()
	base := t.path.rtt.Timeout(p.least, p.initial)
	wait := base
	for range t.poll - t.firstPoll {
		wait += wait / 3
	}
	return min(wait, max(base, p.most))
}

func (e *Endpoint) acknowledged(now time.Duration, ack wire.Bucket, whole bool, held fragment.Bitmap) {
	i := slices.IndexFunc(e.transfers, func(t *transfer) bool {
		return t.sequence == ack.Sequence && t.path.Addr == ack.Origin && t.poll != 0
	})
	if i < 0 {
		return
	}
	t := e.transfers[i]
	switch {
	case ack.Code == t.poll && t.timeout != never:
		t.path.rtt.Sample(now - t.polled)
	case ack.Code == t.firstPoll && t.poll > t.firstPoll:
		t.path.rtt.Sample(now - t.firstPolled)
	}
	if whole {
		e.finish(t)
		return
	}
	if ack.Code < t.firstPoll || ack.Code > t.poll {
		return // of a round that is over
	}
	if n := held.Count(len(t.parts)); n > t.held {
		t.held, t.fruitless = n, 0
	}
	if !e.giveUp(t) {
		e.round(t, held)
	}
}

func (t *transfer) pollsAllowed() int {
	if t.held > 0 {
		return t.path.patience().pollsMidway
	}
	return t.path.patience().polls
}

func (e *Endpoint) giveUp(t *transfer) bool {
	if t.fruitless < t.pollsAllowed() {
		return false
	}
	e.cfg.Drops[drop.Unacknowledged]++
	e.finish(t)
	return true
}

func (e *Endpoint) finish(t *transfer) {
	e.transfers = slices.DeleteFunc(e.transfers, func(u *transfer) bool { return u == t })
	e.start(t.path)
}

// Advance repeats the polls that went unanswered.
func (e *Endpoint) Advance(now time.Duration) {
	if e.Deadline() > now {
		return
	}
	for _, t := range slices.Clone(e.transfers) {
		if t.timeout <= now && !e.giveUp(t) {
			e.pollPeer(t)
		}
	}
}

// Deadline is when the next poll times out.
func (e *Endpoint) Deadline() time.Duration {
	at := never
	for _, t := range e.transfers {
		at = min(at, t.timeout)
	}
	return at
}
