package sdk_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk/sdktest"
)

const service = 300

func shout(_ context.Context, _ string, request []byte) ([]byte, error) {
	switch string(request) {
	case "no":
		return nil, errors.New("not today")
	case "much":
		return make([]byte, 1000), nil
	}
	return bytes.ToUpper(request), nil
}

// carry returns what a Send causes on a node that is every destination itself,
// except for "silent" and "cut off".
func carry(id uint64, r *topoapi.SendRequest) ([]*topoapi.Event, error) {
	if len(r.Payload) > 100 {
		return nil, errors.New("too large")
	}
	delivery := &topoapi.Delivery{Id: id, Service: r.Service, To: r.To}
	events := []*topoapi.Event{{Detail: &topoapi.Event_Delivery{Delivery: delivery}}}
	switch r.To {
	case "silent":
	case "cut off":
		delivery.Error = "no route"
	default:
		bucket := &topoapi.Bucket{Service: r.Service, Origin: r.To, Payload: r.Payload, Code: r.Code, Unicast: true}
		events = append(events, &topoapi.Event{Detail: &topoapi.Event_Bucket{Bucket: bucket}})
	}
	return events, nil
}

var exchanges = []struct{ to, body, want string }{
	{"peer", "one", "ONE"},
	{"peer", "two", "TWO"},
	{"peer", "no", `peer refused: "not today"`},
	{"peer", "much", "too large"},
	{"cut off", "", "did not reach cut off: no route"},
	{"silent", "", sdk.ErrTimeout.Error()},
}

type queueNode struct {
	topoapi.NodeServiceClient
	events []*topoapi.Event
}

func (n *queueNode) Send(_ context.Context, r *topoapi.SendRequest, _ ...grpc.CallOption) (*topoapi.SendResponse, error) {
	id := uint64(len(n.events))
	events, err := carry(id, r)
	n.events = append(n.events, events...)
	return &topoapi.SendResponse{Id: id}, err
}

func TestExchangeEndsEachRequestOnce(t *testing.T) {
	node, loop := &queueNode{}, &sdktest.Loop{}
	x := sdk.NewExchange(sdktest.NewHost(node, loop), service, shout)
	outcomes := make([][]string, len(exchanges))
	for i, e := range exchanges {
		err := x.Request(t.Context(), e.to, []byte(e.body), time.Second, func(_ context.Context, reply []byte, err error) error {
			outcomes[i] = append(outcomes[i], fmt.Sprint(string(reply), err))
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	for i := 0; i < len(node.events); i++ { //nolint:intrange // handling adds events
		if _, err := x.Handle(t.Context(), node.events[i]); err != nil {
			t.Fatal(err)
		}
	}
	if err := loop.Advance(t.Context(), time.Minute); err != nil {
		t.Fatal(err)
	}
	for i, e := range exchanges {
		if len(outcomes[i]) != 1 || !strings.Contains(outcomes[i][0], e.want) {
			t.Errorf("%+v: got %q", e, outcomes[i])
		}
	}
	other := &topoapi.Bucket{Service: service, Unicast: true, Payload: make([]byte, 20)}
	if taken, _ := x.Handle(t.Context(), &topoapi.Event{Detail: &topoapi.Event_Bucket{Bucket: other}}); taken {
		t.Error("took a plain unicast")
	}
}

// hub is a daemon that tells each watch what a Send causes.
type hub struct {
	topoapi.UnimplementedNodeServiceServer
	watches chan []grpc.ServerStreamingServer[topoapi.WatchResponse] // a lock around its one value
	watched chan struct{}
	sends   uint64
}

func (h *hub) Watch(_ *topoapi.WatchRequest, stream grpc.ServerStreamingServer[topoapi.WatchResponse]) error {
	watches := <-h.watches
	err := stream.Send(&topoapi.WatchResponse{Events: []*topoapi.Event{{Kind: topoapi.EventSnapshotEnd}}})
	h.watches <- append(watches, stream)
	h.watched <- struct{}{}
	<-stream.Context().Done()
	return err
}

func (h *hub) Send(_ context.Context, r *topoapi.SendRequest) (*topoapi.SendResponse, error) {
	watches := <-h.watches
	defer func() { h.watches <- watches }()
	h.sends++
	events, err := carry(h.sends, r)
	for _, stream := range watches {
		_ = stream.Send(&topoapi.WatchResponse{Events: events}) // some have ended
	}
	return &topoapi.SendResponse{Id: h.sends}, err
}

func TestRequestAndRespond(t *testing.T) {
	socket := filepath.Join(t.TempDir(), "s")
	listener, err := net.Listen("unix", socket)
	if err != nil {
		t.Fatal(err)
	}
	h := &hub{watches: make(chan []grpc.ServerStreamingServer[topoapi.WatchResponse], 1), watched: make(chan struct{}, 100)}
	h.watches <- nil
	server := grpc.NewServer()
	topoapi.RegisterNodeServiceServer(server, h)
	go func() { _ = server.Serve(listener) }()
	defer server.Stop()
	client, err := topoapi.Dial(t.Context(), socket)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = client.Close() }()

	go func() { _ = sdk.Respond(t.Context(), client, service, shout) }()
	<-h.watched
	for _, e := range exchanges {
		timeout := time.Minute
		if e.to == "silent" {
			timeout = 20 * time.Millisecond
		}
		reply, err := sdk.Request(t.Context(), client, service, e.to, []byte(e.body), timeout)
		if got := fmt.Sprint(string(reply), err); !strings.Contains(got, e.want) {
			t.Errorf("%+v: got %q", e, got)
		}
	}
}
