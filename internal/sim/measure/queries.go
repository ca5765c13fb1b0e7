package measure

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic/advert"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic/frame"
)

// MinQuery is the least data of a query, which starts with its number.
const MinQuery = 4

// acceptPause is how long a provider's program waits for a plugin that is down.
const acceptPause = time.Second

// queries plays the programs at both ends of MAGNETic's queries.
type queries struct {
	world     *sim.World
	providers []provider
	sent      []sentQuery
	// reachable counts the queries that had a provider within reach, and served those of them that arrived.
	reachable, served int
	hops, delay       mean
}

type provider struct {
	node *sim.Node
	advert.Description
}

type sentQuery struct {
	at                 time.Duration
	reachable, arrived bool
}

// Provide runs a program on a node, which provides an instance and answers its
// queries for the rest of the run. The node must have the magnetic plugin.
func (m *Monitor) Provide(n *sim.Node, d advert.Description, capacity uint16, refused func(error)) {
	q := &m.queries
	q.providers = append(q.providers, provider{n, d})
	var id frame.ID
	binary.BigEndian.PutUint32(id[:], uint32(len(q.providers)))
	q.accept(n, magnetic.Accept{Offer: magnetic.Offer{Service: d.String(), Capacity: capacity}, Instance: id}, refused)
}

func (q *queries) accept(n *sim.Node, accept magnetic.Accept, refused func(error)) {
	// A plugin that ends never answers, so a timer stands in for the broken connection.
	over := false
	again := func() {
		if !over {
			over = true
			q.accept(n, accept, refused)
		}
	}
	q.world.After(2*acceptPause, again)
	command(n, magnetic.CommandAccept, accept, func(result []byte, err error) {
		if status.Code(err) == codes.Unavailable {
			return
		}
		var requests []magnetic.Request
		if err == nil {
			err = json.Unmarshal(result, &requests)
		}
		if err != nil {
			refused(errors.New(status.Convert(err).Message()))
			return
		}
		for _, request := range requests {
			if q.arrive(request); request.Kind != magnetic.Unconfirmed {
				command(n, magnetic.CommandAnswer, magnetic.Answer{Ticket: request.Ticket}, func([]byte, error) {})
			}
		}
		again()
	})
}

func command[T magnetic.Accept | magnetic.Answer | magnetic.Query](n *sim.Node, name string, arguments T, reply func([]byte, error)) {
	encoded, err := json.Marshal(arguments)
	if err != nil {
		reply(nil, err)
		return
	}
	n.Plugin(magnetic.Name).Command(name, encoded, reply)
}

// Query sends a query of so many bytes. The node must have the magnetic plugin.
func (m *Monitor) Query(from *sim.Node, wanted advert.Description, kind frame.Kind, size int) {
	q := &m.queries
	data := make([]byte, size)
	binary.BigEndian.PutUint32(data, uint32(len(q.sent)))
	distances := from.Distances()
	reachable := from.Running() && slices.ContainsFunc(q.providers, func(p provider) bool {
		return distances[p.node.Index()] >= 0 && p.Type.ID() == wanted.Type.ID() && p.Attributes.Has(wanted.Attributes)
	})
	if q.sent = append(q.sent, sentQuery{at: q.world.Now(), reachable: reachable}); reachable {
		q.reachable++
	}
	command(from, magnetic.CommandQuery, magnetic.Query{Service: wanted.String(), Kind: kind, Data: data}, func([]byte, error) {})
}

// arrive passes over queries that the scenario sent by other means.
func (q *queries) arrive(request magnetic.Request) {
	if len(request.Data) < MinQuery || uint64(binary.BigEndian.Uint32(request.Data)) >= uint64(len(q.sent)) {
		return
	}
	s := &q.sent[binary.BigEndian.Uint32(request.Data)]
	if s.arrived {
		return
	}
	if s.arrived = true; s.reachable {
		q.served++
	}
	q.hops.add(float64(request.Hops))
	q.delay.add((q.world.Now() - s.at).Seconds())
}

func (q *queries) figures(f *Figures) {
	f[QueryDelivery], f[QueryReachableDelivery] = ratio(q.hops.count, float64(len(q.sent))), ratio(float64(q.served), float64(q.reachable))
	f[QueryHops], f[QueryDelay] = q.hops.value(), q.delay.value()
}
