package firewall

import (
	"errors"
	"net/netip"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/nftables"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/node"
)

// What the rules pass is tested with real pings, in internal/e2e.
func TestMain(m *testing.M) { labtest.MainWithoutBinary(m) }

func hosts(network byte, count int) (prefixes []netip.Prefix) {
	for i := range count {
		prefixes = append(prefixes, netip.PrefixFrom(netip.AddrFrom4([4]byte{10, network, byte(i >> 8), byte(i)}), 32))
	}
	return prefixes
}

func TestTheKernelTakesManyLinksAndWideCrossings(t *testing.T) {
	labtest.NeedSandbox(t)
	// Only the machine's root may exceed this limit.
	text, _ := os.ReadFile("/proc/sys/net/core/rmem_max")
	if limit, _ := strconv.Atoi(strings.TrimSpace(string(text))); limit < 1<<20 {
		t.Skip("needs net.core.rmem_max of at least 1 MiB")
	}
	core, logs := observer.New(zap.WarnLevel)
	f, err := Open([]string{"mesh0"}, time.Minute, zap.New(core))
	labtest.Check(t, err)
	overlapping := append(hosts(2, 990), netip.MustParsePrefix("10.2.0.0/24"), netip.MustParsePrefix("128.0.0.0/1"))
	filter := &node.Filter{Interfaces: []string{"mesh0"}}
	for i, remote := range hosts(1, 300) {
		filter.Links = append(filter.Links, node.FilterLink{Interface: "mesh0", Remote: remote.Addr(), Open: i < 40})
	}
	filter.Links[299].Crossings = []node.Crossing{{Inbound: true, Sources: overlapping, Destinations: hosts(3, 1000)}}

	awaitSenders := func(want int) {
		t.Helper()
		labtest.Await(t, func() error {
			sets, err := new(nftables.Conn).GetSets(table())
			senders := 0
			for _, set := range sets {
				if !set.Anonymous {
					senders++
				}
			}
			if logs.Len() > 0 {
				t.Fatal(logs.All())
			}
			if senders != want {
				err = errors.Join(err, errors.New("the kernel has other sets"))
			}
			return err
		})
	}
	f.Set(filter)
	awaitSenders(40 + maxWatched + 1)
	f.Set(&node.Filter{Interfaces: filter.Interfaces, Links: filter.Links[:2]})
	awaitSenders(2)
	labtest.Check(t, f.Close())
	if tables, err := new(nftables.Conn).ListTables(); err != nil || len(tables) > 0 {
		t.Errorf("left behind: %v, %v", tables, err)
	}
}
