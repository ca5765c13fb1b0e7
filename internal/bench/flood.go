package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

const (
	floodRate     = 50_000 // packets a second
	floodTime     = 10 * time.Second
	inventedNodes = 100_000
	floodMemory   = 64 // MiB
)

// assault is what a broken or hostile neighbour sends.
type assault struct {
	// message returns the contents of the nth packet.
	message             func(n int) []byte
	rate, links, memory *row
}

func newAssault(title string, message func(int) []byte) assault {
	return assault{
		message: message,
		rate:    &row{title: "a neighbour sends " + title + ": packets a second"},
		links:   &row{title: "links that the others lost meanwhile", target: "none", met: func(_ float64, ours sample) bool { return ours.worst() == 0 }},
		memory: &row{
			title:  "most anonymous memory of the flooded node, MiB",
			target: fmt.Sprint("at most ", floodMemory), met: func(_ float64, ours sample) bool { return ours.worst() <= floodMemory },
		},
	}
}

var assaults = []assault{
	newAssault("junk", func(n int) []byte {
		junk := make([]byte, 4*(n%64))
		for i := range junk {
			junk[i] = byte(rand.Uint32())
		}
		return junk
	}),
	newAssault("valid TCs", func(n int) []byte { return inventedTC(0, n) }),
	newAssault("TCs of 100,000 originators", func(n int) []byte { return inventedTC(n%inventedNodes, n/inventedNodes) }),
}

func floodRows() (rows []*row) {
	for _, a := range assaults {
		rows = append(rows, a.rate, a.links, a.memory)
	}
	return rows
}

func inventedTC(origin, sequence int) []byte {
	address := func(i int) netip.Addr { return netip.AddrFrom4([4]byte{11, byte(i >> 16), byte(i >> 8), byte(i)}) }
	body := wire.TC{ANSN: uint16(sequence), Whole: true}
	for i := range 4 {
		body.Edges = append(body.Edges, wire.Edge{Addr: address(origin + 2 + i + sequence%2), Quality: wire.LayoutFF.Pack(255, 255)})
	}
	header := wire.Header{Originator: address(origin + 1), Sequence: uint16(sequence), Type: wire.TypeLQTC, Validity: wire.IntervalOf(5 * time.Minute), TTL: 255}
	return (&wire.Message{Header: header, Body: body.Append(nil, wire.TypeLQTC)}).Append(nil)
}

// flood has one of a node's three neighbours flood it, once with each assault.
func (b *bench) flood(ctx context.Context, c contender) error {
	for _, a := range assaults {
		if err := b.floodOnce(ctx, c, a); err != nil {
			return err
		}
	}
	return nil
}

func (b *bench) floodOnce(ctx context.Context, c contender, a assault) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	m, err := b.form(ctx, c, netjson.New(5, [2]int{0, 1}, [2]int{1, 2}, [2]int{1, 3}, [2]int{3, 4}))
	if err != nil {
		return err
	}
	flooder, victim := m.Nodes[0], m.daemons[1]
	lost := make(chan string, 1024)
	for _, d := range m.daemons[1:] {
		if err := watchLosses(ctx, d, flooder, lost); err != nil {
			return err
		}
	}
	var peak uint64
	rate, err := a.send(flooder, victim.Node, func() error {
		usage, err := victim.Usage()
		peak = max(peak, usage.Anonymous)
		return err
	})
	if err != nil {
		return err
	}
	if _, err := m.read(); err != nil {
		return err
	}
	if _, err := m.Nodes[2].Ping(ctx, m.Nodes[4].Addr); err != nil {
		return err
	}
	b.results.add(a.rate, c, rate)
	b.results.add(a.links, c, float64(len(lost)))
	b.results.add(a.memory, c, float64(peak)/(1<<20))
	return nil
}

// watchLosses reports the daemon's lost links, but for that to the flooder.
func watchLosses(ctx context.Context, d *lab.Daemon, flooder *lab.Node, lost chan<- string) error {
	client, err := d.Connect(ctx)
	if err != nil {
		return err
	}
	go func() {
		for event, err := range client.Events(ctx, &topoapi.WatchRequest{Kinds: []topoapi.EventKind{topoapi.EventLinkLost}}) {
			if err != nil {
				return
			}
			if link := event.GetLink(); link != nil && link.GetNeighbor() != flooder.String() && len(lost) < cap(lost) {
				lost <- link.GetNeighbor()
			}
		}
	}()
	return nil
}

// send floods for floodTime, calls sample ten times a second, and returns the
// rate that it reached.
func (a assault) send(from, to *lab.Node, sample func() error) (rate float64, err error) {
	var conn *net.UDPConn
	if err := from.Do(func() (err error) {
		conn, err = net.ListenUDP("udp4", nil)
		return err
	}); err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, conn.Close()) }()
	start, sent := time.Now(), 0
	for ; time.Since(start) < floodTime; sent++ {
		if sent%100 == 0 {
			time.Sleep(time.Duration(sent)*time.Second/floodRate - time.Since(start))
		}
		if sent%(floodRate/10) == 0 {
			if err := sample(); err != nil {
				return 0, err
			}
		}
		packet := wire.AppendPacket(nil, uint16(sent), a.message(sent))
		if _, err := conn.WriteToUDPAddrPort(packet, netip.AddrPortFrom(to.Addr, wire.Port)); err != nil {
			return 0, err
		}
	}
	return float64(sent) / time.Since(start).Seconds(), nil
}
