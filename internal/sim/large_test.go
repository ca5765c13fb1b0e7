package sim_test

import (
	"net/netip"
	"runtime"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
	"github.com/olsrd-go/olsrd-go/plugins/monitor"
	"github.com/olsrd-go/olsrd-go/plugins/router"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

const (
	treeNodes, treeNetworks = 1500, 3500
	treeFanOut              = 10
	// treeRound is the time between a node's TCs.
	treeRound = 10 * time.Second
)

// tree plays a mesh to a node, which is linked to its root. In each round a fifth
// of the leaves get addresses that were never seen before.
type tree struct {
	listener       *sim.Node
	round, packets uint16
}

func (tr *tree) address(i int) netip.Addr {
	life := 0
	if treeFanOut*i+1 >= treeNodes && i%5 == 0 {
		life = int(tr.round)
	}
	return netip.AddrFrom4([4]byte{11, byte(life), byte(i / 250), byte(1 + i%250)})
}

func (tr *tree) send(from int, kind wire.Type, sequence uint16, body []byte) {
	header := wire.Header{Originator: tr.address(from), Sequence: sequence, Type: kind, Validity: wire.IntervalOf(2 * treeRound), TTL: 1}
	tr.packets++
	tr.listener.Hear(tr.address(0), wire.AppendPacket(nil, tr.packets, (&wire.Message{Header: header, Body: body}).Append(nil)))
}

func (tr *tree) greet() {
	hello := wire.Hello{Interval: wire.IntervalOf(2 * time.Second), Willingness: 3, Links: []wire.HelloLink{
		{Addr: tr.listener.Address(), Quality: wire.LayoutFF.Pack(255, 255), Link: wire.LinkSymmetric, Neighbor: wire.NeighborSymmetric},
	}}
	tr.send(0, wire.TypeLQHello, tr.packets, hello.Append(nil, wire.IPv4, wire.TypeLQHello))
}

func (tr *tree) advertise(i int) {
	quality := wire.LayoutFF.Pack(255-uint8(tr.round%2*50), 255)
	tc := wire.TC{ANSN: tr.round, Whole: true, Edges: []wire.Edge{{Addr: tr.listener.Address(), Quality: quality}}}
	if i > 0 {
		tc.Edges[0].Addr = tr.address((i - 1) / treeFanOut)
	}
	for child := treeFanOut*i + 1; child <= treeFanOut*(i+1) && child < treeNodes; child++ {
		tc.Edges = append(tc.Edges, wire.Edge{Addr: tr.address(child), Quality: quality})
	}
	var networks []netip.Prefix
	for n := i; n < treeNetworks; n += treeNodes {
		networks = append(networks, netip.PrefixFrom(netip.AddrFrom4([4]byte{12, byte(n >> 8), byte(n), 0}), 24))
	}
	tr.send(i, wire.TypeLQTC, 2*tr.round, tc.Append(nil, wire.TypeLQTC))
	tr.send(i, wire.TypeHNA, 2*tr.round+1, wire.AppendHNA(nil, networks))
}

func TestLargeTablesWithChurnKeepTheirSize(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds")
	}
	w := sim.New(1)
	tr := &tree{listener: w.Add(sim.DefaultConfig(router.Plugin(), monitor.Plugin()))}
	client := tr.listener.Dial("poller")
	const seconds = int(treeRound / time.Second)
	play := func(rounds int) (routes int, heap uint64) {
		for range rounds {
			tr.round++
			for second := range seconds {
				tr.greet()
				for i := second; i < treeNodes; i += seconds {
					tr.advertise(i)
				}
				w.Run(time.Second)
				list, err := client.ListRoutes(t.Context(), &topoapi.ListRoutesRequest{})
				if err != nil {
					t.Fatal(err)
				}
				routes = len(list.GetRoutes())
			}
		}
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return routes, stats.HeapAlloc
	}
	_, empty := play(0)
	_, warm := play(10)
	routes, later := play(15)
	runtime.KeepAlive(tr)
	t.Logf("%d routes in %d KiB, and %d KiB before", routes, (later-empty)>>10, (warm-empty)>>10)
	if want := treeNodes + treeNetworks; routes < want*9/10 || routes > want*11/10 || later > warm+(warm-empty)/25 {
		t.Errorf("want about %d routes, in at most 4%% more memory", want)
	}
}
