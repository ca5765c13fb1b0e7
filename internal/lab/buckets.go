package lab

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// Listener holds the buckets of one service that have arrived at a daemon.
type Listener struct {
	node    *Node
	buckets chan *topoapi.Bucket
	err     error // set before buckets closes
}

// Listen returns once the daemon passes on the service's buckets, which it does
// until ctx ends.
func (d *Daemon) Listen(ctx context.Context, service uint32) (*Listener, error) {
	client, err := d.Connect(ctx)
	if err != nil {
		return nil, err
	}
	l := &Listener{node: d.Node, buckets: make(chan *topoapi.Bucket, 1024)}
	watching := make(chan error, 1)
	go func() {
		l.err = l.collect(ctx, client, service, watching)
		close(l.buckets)
		select {
		case watching <- l.err:
		default:
		}
	}()
	return l, <-watching
}

func (l *Listener) collect(ctx context.Context, client *topoapi.Client, service uint32, watching chan<- error) error {
	req := &topoapi.WatchRequest{Kinds: []topoapi.EventKind{topoapi.EventBucketReceived}, Services: []uint32{service}}
	for event, err := range client.Events(ctx, req) {
		switch {
		case err != nil:
			return err
		case event.GetLagged(), len(l.buckets) == cap(l.buckets):
			return errors.New("the listener fell behind")
		case event.GetKind() == topoapi.EventSnapshotEnd:
			watching <- nil
		case event.GetBucket() != nil:
			l.buckets <- event.GetBucket()
		}
	}
	return nil
}

// Next waits for a bucket.
func (l *Listener) Next(ctx context.Context) (*topoapi.Bucket, error) {
	select {
	case bucket, ok := <-l.buckets:
		if ok {
			return bucket, nil
		}
		return nil, fmt.Errorf("no bucket arrived at %v: %w", l.node, l.err)
	case <-ctx.Done():
		return nil, fmt.Errorf("no bucket arrived at %v: %w", l.node, context.Cause(ctx))
	}
}

// Await skips buckets until one has the given payload.
func (l *Listener) Await(ctx context.Context, payload []byte) (*topoapi.Bucket, error) {
	for {
		if bucket, err := l.Next(ctx); err != nil || slices.Equal(bucket.GetPayload(), payload) {
			return bucket, err
		}
	}
}

// Publisher is a connection that is registered for one service.
type Publisher struct {
	*topoapi.Client
	service uint32
}

// Register makes a publisher that lasts until ctx ends. The service's ID decides
// its class.
func (d *Daemon) Register(ctx context.Context, service uint32) (*Publisher, error) {
	client, err := d.Connect(ctx)
	if err != nil {
		return nil, err
	}
	_, err = client.Register(ctx, &topoapi.RegisterRequest{Registration: &topoapi.Registration{Service: service}})
	return &Publisher{client, service}, err
}

// Flood publishes an update.
func (p *Publisher) Flood(ctx context.Context, payload []byte) error {
	_, err := p.Publish(ctx, &topoapi.PublishRequest{Service: p.service, Payload: payload})
	return err
}

// Put sets a record.
func (p *Publisher) Put(ctx context.Context, key string, value []byte) error {
	_, err := p.PutRecord(ctx, &topoapi.PutRecordRequest{Service: p.service, Key: key, Value: value})
	return err
}

// Reflector sends buckets to a far daemon, whose client sends them back.
type Reflector struct {
	legs [2]struct {
		publisher *Publisher
		listener  *Listener
	}
}

// NewReflector takes one service for the way there and the next for the way
// back, until ctx ends.
func NewReflector(ctx context.Context, near, far *Daemon, firstService uint32) (_ *Reflector, err error) {
	r, ends := &Reflector{}, [2]*Daemon{near, far}
	for i := range r.legs {
		service := firstService + uint32(i)
		if r.legs[i].publisher, err = ends[i].Register(ctx, service); err != nil {
			return nil, err
		}
		if r.legs[i].listener, err = ends[1-i].Listen(ctx, service); err != nil {
			return nil, err
		}
	}
	return r, nil
}

// RoundTrip times one bucket there and back.
func (r *Reflector) RoundTrip(ctx context.Context) (time.Duration, error) {
	payload, start := []byte(rand.Text()), time.Now()
	for _, leg := range r.legs {
		if err := leg.publisher.Flood(ctx, payload); err != nil {
			return 0, err
		}
		if _, err := leg.listener.Await(ctx, payload); err != nil {
			return 0, err
		}
	}
	return time.Since(start), nil
}
