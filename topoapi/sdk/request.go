package sdk

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"
	"time"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// Requests and replies are unicasts with these data codes; a service may use all
// others as it likes. The payload is an 8-byte ID that the asker chose, and the body.
const (
	codeRequest = 0xfff0
	codeReply   = 0xfff1
	codeRefusal = 0xfff2 // the body is the reason, as text

	idSize = 8
)

// ErrTimeout means that no reply came in time. The request may have been carried out.
var ErrTimeout = errors.New("no reply in time")

// RemoteError is the error with which the other node answered a request.
type RemoteError struct{ Node, Reason string }

func (e *RemoteError) Error() string { return e.Node + " refused: " + strconv.Quote(e.Reason) }

// Responder answers a request. Its error goes to the asker, as a [RemoteError].
type Responder func(ctx context.Context, from string, request []byte) (reply []byte, err error)

// Exchange does request and reply for one service of a Logic, which must register
// the service, watch [ExchangeKinds] and pass its events to Handle.
type Exchange struct {
	host    *Host
	service uint32
	respond Responder
	waiting map[uint64]*waiter // by the request's ID
	sent    map[uint64]uint64  // from the ID of a Send to that of its request
}

type waiter struct {
	request
	cancel func()
	done   func(context.Context, []byte, error) error
}

// ExchangeKinds returns the events that requests and replies need.
func ExchangeKinds() []topoapi.EventKind {
	return []topoapi.EventKind{topoapi.EventBucketReceived, topoapi.EventDelivery}
}

// NewExchange returns an Exchange. With a nil Responder it refuses all requests.
func NewExchange(host *Host, service uint32, respond Responder) *Exchange {
	return &Exchange{host: host, service: service, respond: respond, waiting: map[uint64]*waiter{}, sent: map[uint64]uint64{}}
}

// Request asks the node with the main address to. Unless it returns an error, it
// later calls done once, in the loop, with the reply or why there is none.
func (x *Exchange) Request(ctx context.Context, to string, body []byte, timeout time.Duration,
	done func(ctx context.Context, reply []byte, err error) error,
) error {
	r, err := ask(ctx, x.host, x.service, to, x.host.Rand.Uint64(), body)
	if err != nil {
		return err
	}
	w := &waiter{request: r, done: done}
	w.cancel = x.host.After(timeout, func(ctx context.Context) error { return x.finish(ctx, w, nil, ErrTimeout) })
	x.waiting[r.id], x.sent[r.sendID] = w, r.id
	return nil
}

// Handle takes the events that belong to the exchange, and reports whether this
// one did. Its error is that of a done function.
func (x *Exchange) Handle(ctx context.Context, event *topoapi.Event) (bool, error) {
	f, framed := frameOf(event, x.service)
	if framed && f.code == codeRequest {
		if err := answer(ctx, x.host, f, x.respond); err != nil {
			x.host.Log.Debug("cannot answer a request", zap.Error(err))
		}
		return true, nil
	}
	id, ours := f.id, framed
	if delivery := event.GetDelivery(); delivery != nil {
		id, ours = x.sent[delivery.GetId()]
	}
	if w := x.waiting[id]; ours && w != nil {
		if reply, over, err := w.outcome(event); over {
			return true, x.finish(ctx, w, reply, err)
		}
	}
	return ours, nil
}

func (x *Exchange) finish(ctx context.Context, w *waiter, reply []byte, err error) error {
	w.cancel()
	delete(x.waiting, w.id)
	delete(x.sent, w.sendID)
	return w.done(ctx, reply, err)
}

// frame is a request, a reply or a refusal that has arrived.
type frame struct {
	service, code uint32
	from          string
	id            uint64
	body          []byte
}

func frameOf(event *topoapi.Event, service uint32) (frame, bool) {
	b := event.GetBucket()
	if !b.GetUnicast() || b.GetService() != service || b.GetCode() < codeRequest || b.GetCode() > codeRefusal || len(b.GetPayload()) < idSize {
		return frame{}, false
	}
	return frame{service, b.GetCode(), b.GetOrigin(), binary.BigEndian.Uint64(b.GetPayload()), b.GetPayload()[idSize:]}, true
}

func sendFrame(ctx context.Context, node topoapi.NodeServiceClient, service, code uint32, to string, id uint64, body []byte) (uint64, error) {
	payload := append(binary.BigEndian.AppendUint64(nil, id), body...)
	response, err := node.Send(ctx, &topoapi.SendRequest{Service: service, To: to, Code: code, Payload: payload})
	return response.GetId(), err
}

// request is one that awaits its reply. Its ID is random, so that a reply to an
// earlier life of the asker does not match.
type request struct {
	service    uint32
	id, sendID uint64
}

func ask(ctx context.Context, node topoapi.NodeServiceClient, service uint32, to string, id uint64, body []byte) (request, error) {
	sendID, err := sendFrame(ctx, node, service, codeRequest, to, id, body)
	return request{service, id, sendID}, err
}

// outcome reports whether an event ends the request, and how.
func (r request) outcome(event *topoapi.Event) (reply []byte, over bool, err error) {
	if d := event.GetDelivery(); d.GetError() != "" && d.GetId() == r.sendID {
		return nil, true, fmt.Errorf("the request did not reach %s: %s", d.GetTo(), d.GetError())
	}
	switch f, ok := frameOf(event, r.service); {
	case !ok || f.id != r.id || f.code == codeRequest:
		return nil, false, nil
	case f.code == codeRefusal:
		return nil, true, &RemoteError{f.from, string(f.body)}
	default:
		return f.body, true, nil
	}
}

// answer replies to a request. A reply that cannot be sent, as when it is too
// large, becomes a refusal, so that the asker need not wait for its timeout.
func answer(ctx context.Context, node topoapi.NodeServiceClient, f frame, respond Responder) error {
	var reply []byte
	err := errors.New("this node takes no requests")
	if respond != nil {
		reply, err = respond(ctx, f.from, f.body)
	}
	if err == nil {
		_, err = sendFrame(ctx, node, f.service, codeReply, f.from, f.id, reply)
	}
	if err != nil {
		_, err = sendFrame(ctx, node, f.service, codeRefusal, f.from, f.id, []byte(err.Error()))
	}
	return err
}
