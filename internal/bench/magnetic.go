package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"github.com/mdlayher/packet"
	"golang.org/x/sync/errgroup"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic/advert"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic/frame"
)

const (
	relayTime = 5 * time.Second
	// queryWindow is how many queries are under way at once. They fit a socket's default buffer.
	queryWindow = 128
	idleTypes   = 1000
	// The types are measured between the periodic TCs at about 25 s and 100 s, which would drown the difference.
	typesSettle, typesWindow = 30 * time.Second, 24 * time.Second
)

var (
	relayRate = &row{
		title:  "MAGNETic queries of 64 bytes through one relay, a second",
		target: "at least 20,000", met: func(_ float64, ours sample) bool { return ours.median() >= 20_000 },
	}
	relayCPU = &row{title: "the relay's CPU for each, µs"}

	idleNoTypes = &row{title: "idle bytes per node and second, 3x3 grid with MAGNETic"}
	idleTyped   = &row{title: "the same, with 1,000 service types", target: "below 1.1 of that", base: ourOwn(idleNoTypes), met: below(1.1)}
)

// magneticMesh has the plugin on every node.
type magneticMesh struct {
	*mesh
	clients []*magnetic.Client
}

// formMagnetic spreads so many types over the nodes, from the last, and waits until all nodes know them.
func (b *bench) formMagnetic(ctx context.Context, c contender, g *netjson.Graph, types int) (m magneticMesh, err error) {
	if m.mesh, err = b.formWith(ctx, c, g, "[plugins.magnetic]\n"); err != nil {
		return m, err
	}
	for _, d := range m.daemons {
		client, err := d.Connect(ctx)
		if err != nil {
			return m, err
		}
		m.clients = append(m.clients, magnetic.NewClient(client))
	}
	if err := m.awaitTypes(ctx, 0); err != nil {
		return m, err
	}
	for i := range types {
		if _, err := m.clients[len(m.clients)-1-i%len(m.clients)].Provide(ctx, magnetic.Offer{Service: typeName(i)}); err != nil {
			return m, err
		}
	}
	return m, m.awaitTypes(ctx, types)
}

func typeName(i int) string { return fmt.Sprint("type-", i) }

func (m magneticMesh) awaitTypes(ctx context.Context, want int) error {
	return lab.AwaitEach(ctx, m.clients, func(client *magnetic.Client) error {
		list, err := client.List(ctx)
		if err == nil && len(list) != want {
			return fmt.Errorf("a node knows %d of %d types", len(list), want)
		}
		return err
	})
}

// types compares two grids of the same age.
func (b *bench) types(ctx context.Context, c contender) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	var grids errgroup.Group
	for figure, types := range map[*row]int{idleNoTypes: 0, idleTyped: idleTypes} {
		grids.Go(func() error {
			start := time.Now()
			m, err := b.formMagnetic(ctx, c, netjson.Grid(3, 3), types)
			if err != nil {
				return err
			}
			// On a slow machine, the last potentials need their time too.
			if err := lab.Sleep(ctx, max(typesSettle+m.launch+m.coldStart-time.Since(start), aftermath)); err != nil {
				return err
			}
			spent, err := m.idle(ctx, typesWindow)
			if err == nil {
				b.results.add(figure, c, spent.bytes/spent.seconds/float64(len(m.Nodes)))
			}
			return err
		})
	}
	return grids.Wait()
}

// relay sends frames in the name of the first of three nodes, and counts them at the last.
func (b *bench) relay(ctx context.Context, c contender) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	m, err := b.formMagnetic(ctx, c, netjson.Line(3), 1)
	if err != nil {
		return err
	}
	if err := lab.Await(ctx, func() error {
		_, err := m.clients[0].Query(ctx, magnetic.Query{Service: typeName(0)})
		return err
	}); err != nil {
		return err
	}
	var taps [3]*packet.Conn
	for i := range taps {
		if taps[i], err = tap(ctx, m.Nodes[i]); err != nil {
			return err
		}
	}
	relay := taps[1].LocalAddr()
	if err := taps[1].Close(); err != nil {
		return err
	}
	before, err := m.daemons[1].Usage()
	if err != nil {
		return err
	}
	rate, arrived, err := pump(taps[0], taps[2], relay)
	if err != nil {
		return err
	}
	after, err := m.daemons[1].Usage()
	b.results.add(relayRate, c, rate)
	b.results.add(relayCPU, c, float64((after.CPU-before.CPU).Microseconds())/float64(arrived))
	return err
}

// tap opens a socket for MAGNETic's frames in a node, until ctx ends.
func tap(ctx context.Context, n *lab.Node) (conn *packet.Conn, err error) {
	err = n.Do(func() error {
		iface, err := net.InterfaceByName(n.Mesh().Name)
		if err == nil {
			conn, err = packet.Listen(iface, packet.Datagram, frame.EtherType, nil)
		}
		return err
	})
	if err == nil {
		context.AfterFunc(ctx, func() { _ = conn.Close() })
	}
	return conn, err
}

// pump sends a query for each that arrives, and fills the window anew if all of it is lost.
func pump(source, sink *packet.Conn, relay net.Addr) (rate float64, arrived int, err error) {
	q := frame.Query{Type: advert.Type(typeName(0)).ID(), Kind: frame.Unconfirmed, Hops: 1, Data: make([]byte, 64)}
	data := frame.Header{Packet: frame.PacketQuery, TTL: 32}.Append(nil, q.Append(nil))
	buffer, start := make([]byte, len(data)), time.Now()
	for room := queryWindow; time.Since(start) < relayTime; {
		for ; room > 0; room-- {
			if _, err := source.WriteTo(data, relay); err != nil {
				return 0, 0, err
			}
		}
		if err := sink.SetReadDeadline(time.Now().Add(time.Second)); err != nil {
			return 0, 0, err
		}
		switch _, _, err := sink.ReadFrom(buffer); {
		case err == nil:
			arrived, room = arrived+1, 1
		case errors.Is(err, os.ErrDeadlineExceeded):
			room = queryWindow
		default:
			return 0, 0, err
		}
	}
	return float64(arrived) / time.Since(start).Seconds(), arrived, nil
}
