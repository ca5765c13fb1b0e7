package measure

import (
	"context"
	"encoding/binary"
	"fmt"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// MinPayload holds the number by which a payload is recognised on arrival.
const MinPayload = 4

// The data codes of a payload and of its echo.
const (
	codeOutward = iota
	codeEcho
)

// Publication is data for the mesh to carry.
type Publication struct {
	From     *sim.Node
	Service  uint32
	Priority topoapi.Priority
	HopLimit uint32
	// Size is at least [MinPayload].
	Size int
	// Key makes it a record, and To a unicast.
	Key string
	To  *sim.Node
	// Echo is a node that publishes an update back on receiving it.
	Echo *sim.Node
}

type flight struct {
	Publication
	sent time.Duration
	// awaited marks the nodes, by index, that should get it and have not yet.
	awaited []bool
}

// publisher is a client and its one registration.
type publisher struct {
	client   *sim.Client
	priority topoapi.Priority
	hopLimit uint32
}

// publications plays the applications that publish and listen.
type publications struct {
	world      *sim.World
	publishers map[*sim.Node]map[uint32]publisher
	flights    []flight
	services   map[uint16]bool

	expected         int
	delay, roundTrip mean
	longest          float64
}

func newPublications(w *sim.World) *publications {
	p := &publications{world: w, publishers: map[*sim.Node]map[uint32]publisher{}, services: map[uint16]bool{}}
	w.Observe(sim.Observer{Lifecycle: p.listen})
	for _, n := range w.Nodes() {
		p.listen(n)
	}
	return p
}

func (p *publications) listen(n *sim.Node) {
	delete(p.publishers, n)
	subscribe(n, &topoapi.WatchRequest{Kinds: []topoapi.EventKind{
		topoapi.EventBucketReceived, topoapi.EventRecordChanged,
	}}, func(event *topoapi.Event) {
		if b := event.GetBucket(); b != nil {
			p.received(n, b.GetService(), b.GetCode(), b.GetPayload())
		} else if r := event.GetRecord(); r != nil {
			p.received(n, r.GetService(), codeOutward, r.GetValue())
		}
	})
}

func (p *publications) publish(pub Publication) error {
	if !pub.From.Running() {
		return nil
	}
	f := flight{Publication: pub, sent: p.world.Now(), awaited: make([]bool, len(p.world.Nodes()))}
	for i, hops := range pub.From.Distances() {
		if hops > 0 && (pub.HopLimit == 0 || hops <= int(pub.HopLimit)) && (pub.To == nil || pub.To.Index() == i) {
			f.awaited[i] = true
			p.expected++
		}
	}
	payload := make([]byte, pub.Size)
	binary.BigEndian.PutUint32(payload, uint32(len(p.flights)))
	p.flights, p.services[uint16(pub.Service)] = append(p.flights, f), true
	return p.send(pub, codeOutward, payload)
}

func (p *publications) received(n *sim.Node, service, code uint32, payload []byte) {
	if len(payload) < MinPayload {
		return
	}
	number := binary.BigEndian.Uint32(payload)
	if number >= uint32(len(p.flights)) || p.flights[number].Service != service {
		return // a plugin's own
	}
	f := &p.flights[number]
	age := (p.world.Now() - f.sent).Seconds()
	switch {
	case code == codeEcho && n == f.From:
		p.roundTrip.add(age)
	case code == codeOutward && f.awaited[n.Index()]:
		f.awaited[n.Index()] = false
		p.delay.add(age)
		p.longest = max(p.longest, age)
		if n == f.Echo {
			// An echo that is refused shows as a round trip that never ends.
			_ = p.send(Publication{From: n, Service: service, Priority: f.Priority, HopLimit: f.HopLimit}, codeEcho, payload)
		}
	}
}

// send fails only if the request is wrong. A daemon that is
// over its budget, or has no route, only lowers the delivery ratio.
func (p *publications) send(pub Publication, code uint32, payload []byte) error {
	ctx := context.Background()
	client, err := p.register(ctx, pub)
	switch {
	case err != nil:
	case pub.To != nil:
		_, err = client.Send(ctx, &topoapi.SendRequest{Service: pub.Service, To: pub.To.String(), Payload: payload})
	case pub.Key != "":
		_, err = client.PutRecord(ctx, &topoapi.PutRecordRequest{Service: pub.Service, Key: pub.Key, Value: payload})
	default:
		_, err = client.Publish(ctx, &topoapi.PublishRequest{Service: pub.Service, Code: code, Payload: payload})
	}
	switch status.Code(err) {
	case codes.OK, codes.ResourceExhausted, codes.FailedPrecondition:
		return nil
	default:
		return fmt.Errorf("node %v refused it at %v: %s", pub.From, p.world.Now(), status.Convert(err).Message())
	}
}

func (p *publications) register(ctx context.Context, pub Publication) (*sim.Client, error) {
	if p.publishers[pub.From] == nil {
		p.publishers[pub.From] = map[uint32]publisher{}
	}
	if old, ok := p.publishers[pub.From][pub.Service]; ok {
		if old.priority == pub.Priority && old.hopLimit == pub.HopLimit {
			return old.client, nil
		}
		old.client.Close()
	}
	client := pub.From.Dial("scenario")
	p.publishers[pub.From][pub.Service] = publisher{client, pub.Priority, pub.HopLimit}
	_, err := client.Register(ctx, &topoapi.RegisterRequest{Registration: &topoapi.Registration{
		Service: pub.Service, Priority: pub.Priority, HopLimit: pub.HopLimit,
	}})
	return client, err
}
