package sdk

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// Request is [Exchange.Request] for a tool: it asks the node with the main
// address to, and waits for the reply. The client must have registered the service.
func Request(ctx context.Context, client *topoapi.Client, service uint32, to string, body []byte, timeout time.Duration) ([]byte, error) {
	// Not a deadline of the context's: the daemon would learn it, and might act on it first.
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer time.AfterFunc(timeout, func() { cancel(ErrTimeout) }).Stop()

	var r request
	asked := false
	for event, err := range client.Events(ctx, exchangeWatch(service)) {
		// The first event shows that the watch is in place, and cannot miss the reply.
		if err == nil && !asked {
			r, err = ask(ctx, client, service, to, rand.Uint64(), body)
			asked = true
		}
		if err != nil {
			return nil, causeOr(ctx, err)
		}
		if reply, over, err := r.outcome(event); over {
			return reply, err
		}
	}
	return nil, errors.New("the watch ended")
}

// Respond answers a service's requests, one at a time, until ctx is done or the
// daemon goes away. The client must have registered the service.
func Respond(ctx context.Context, client *topoapi.Client, service uint32, respond Responder) error {
	for event, err := range client.Events(ctx, exchangeWatch(service)) {
		if err != nil {
			return causeOr(ctx, err)
		}
		if f, ok := frameOf(event, service); ok && f.code == codeRequest {
			_ = answer(ctx, client, f, respond) // an asker that cannot be reached times out
		}
	}
	return nil
}

func exchangeWatch(service uint32) *topoapi.WatchRequest {
	return &topoapi.WatchRequest{Kinds: ExchangeKinds(), Services: []uint32{service}}
}

func causeOr(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}
