package kernel

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

func awaitOutput(t *testing.T, command, want string) {
	t.Helper()
	labtest.Await(t, func() error {
		if got := strings.Join(strings.Fields(ip(t, command)), " "); got != want {
			return fmt.Errorf("ip %s shows %q, want %q", command, got, want)
		}
		return nil
	})
}

func TestDefaultTableHopMetricAndSource(t *testing.T) {
	withInterface(t)
	ip(t, "addr add 10.0.0.1/32 dev mesh0")
	table, err := OpenTable(TableConfig{
		Family: wire.IPv4, Table: 111, DefaultTable: 112, Protocol: 202, HopMetric: true, Source: netip.MustParseAddr("10.9.9.9"),
	}, zap.NewNop())
	labtest.Check(t, err)
	set := func(destination string, hops int) {
		table.Set(Route{netip.MustParsePrefix(destination), netip.MustParseAddr("10.0.0.2"), "mesh0", hops})
	}
	table.Settle()
	set("10.0.0.3/32", 3)
	set("0.0.0.0/0", 5)
	const show, via = "-4 route show table all proto 202", " via 10.0.0.2 dev mesh0 table "
	const internet = "default" + via + "112 src 10.9.9.9 metric 5 onlink"
	awaitOutput(t, show, "10.0.0.3"+via+"111 src 10.9.9.9 metric 3 onlink "+internet)
	set("10.0.0.3/32", 4)
	ip(t, "route del default table 112")
	awaitOutput(t, show, "10.0.0.3"+via+"111 src 10.9.9.9 metric 4 onlink "+internet)

	labtest.Check(t, table.Close())
	awaitOutput(t, show, "")
	awaitOutput(t, "-4 addr show to 10.9.9.9", "")
}

func TestRulesAreAdoptedAndOthersLeftAlone(t *testing.T) {
	for _, family := range []wire.Family{wire.IPv4, wire.IPv6} {
		rule := fmt.Sprintf("-%d rule ", family)
		ip(t, rule+"add priority 100 lookup 1111")
		const theirs, all = "100: from all lookup 1111", " 100: from all lookup 1111 proto 202"

		labtest.Check(t, SetRules(family, 202, []Rule{{100, 1111, ""}, {200, 1111, "late0"}}))
		awaitOutput(t, rule+"show table 1111", theirs+all+" 200: from all iif late0 [detached] lookup 1111 proto 202")
		labtest.Check(t, SetRules(family, 202, []Rule{{100, 1111, ""}, {300, 1111, ""}}))
		awaitOutput(t, rule+"show table 1111", theirs+all+" 300: from all lookup 1111 proto 202")
		labtest.Check(t, SetRules(family, 202, nil))
		awaitOutput(t, rule+"show table 1111", theirs)
		ip(t, rule+"del priority 100")
	}
}
