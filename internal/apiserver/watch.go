package apiserver

import (
	"sync"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/olsrd-go/olsrd-go/internal/node"
	"github.com/olsrd-go/olsrd-go/internal/wake"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

const (
	maxWatches = 8 // on one connection
	// A watcher with more than this waiting has fallen behind.
	maxQueuedEvents = 8192
	maxQueuedBytes  = 4 << 20
	// batchBytes is where a response is cut, to keep its encoding small.
	batchBytes = 32 << 10
)

// queue holds the events that one watcher has yet to be sent.
type queue struct {
	ready wake.Signal

	mu     sync.Mutex
	events []*topoapi.Event
	bytes  int
	lagged bool // events were dropped, and more are until the next snapshot
}

func (q *queue) put(event *topoapi.Event) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.lagged {
		return
	}
	q.events = append(q.events, event)
	q.bytes += proto.Size(event)
	if len(q.events) > maxQueuedEvents || q.bytes > maxQueuedBytes {
		q.events, q.bytes, q.lagged = nil, 0, true
	}
	q.ready.Raise()
}

func (q *queue) take() (events []*topoapi.Event, lagged bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	events, q.events, q.bytes = q.events, nil, 0
	return events, q.lagged
}

// resume must run on the loop together with the snapshot that it follows.
func (q *queue) resume() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.lagged = false
}

// watchService serves the one stream of the API.
type watchService struct {
	topoapi.UnimplementedNodeServiceServer
	server *Server
}

type watchStream = grpc.ServerStreamingServer[topoapi.WatchResponse]

func (w watchService) Watch(request *topoapi.WatchRequest, stream watchStream) error {
	c, backend := clientOf(stream.Context()), w.server.backend
	if err := c.check(topoapi.NodeService_Watch_FullMethodName, request); err != nil {
		return err
	}
	q := &queue{ready: wake.New()}
	var watch *node.Watch
	var events []*topoapi.Event
	var refused error
	err := backend.Do(func(*node.Node) {
		if watch, refused = c.subscribe(request, q); refused == nil {
			events = watch.Snapshot(false)
		}
	})
	if watch != nil {
		defer func() { _ = backend.Do(func(*node.Node) { c.unsubscribe(watch) }) }()
	}
	if refused != nil {
		return refused
	}
	for err == nil {
		if err := send(stream, events); err != nil {
			return err
		}
		select {
		case <-stream.Context().Done():
			return status.FromContextError(stream.Context().Err()).Err()
		case <-q.ready:
		}
		var lagged bool
		if events, lagged = q.take(); lagged {
			err = backend.Do(func(*node.Node) {
				events = watch.Snapshot(true)
				q.resume()
			})
		}
	}
	return err
}

func (c *client) subscribe(request *topoapi.WatchRequest, q *queue) (*node.Watch, error) {
	switch {
	case c.ended:
		return nil, errEnded
	case c.watches >= maxWatches:
		return nil, status.Errorf(codes.ResourceExhausted, "this connection has %d watches already; end one first", maxWatches)
	}
	watch, err := c.session.Subscribe(request, q.put)
	if err == nil {
		c.watches++
	}
	return watch, err
}

func (c *client) unsubscribe(watch *node.Watch) {
	c.watches--
	watch.Cancel()
}

// send blocks for as long as the client does not read.
func send(stream watchStream, events []*topoapi.Event) error {
	for len(events) > 0 {
		n := 0
		for size := 0; n < len(events) && size < batchBytes; n++ {
			size += proto.Size(events[n])
		}
		if err := stream.Send(&topoapi.WatchResponse{Events: events[:n]}); err != nil {
			return err
		}
		events = events[n:]
	}
	return nil
}
