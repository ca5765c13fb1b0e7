package e2e

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/plugins/group"
)

func TestAGroupOpensANetworkOverIPv6(t *testing.T) {
	t.Parallel()
	m := newMesh(t, netjson.Line(4).IPv6())
	network, host := netip.MustParsePrefix("fd99::/64"), netip.MustParseAddr("fd99::7")
	check(t, m.Nodes[0].AddLocalAddress(host))
	red := fmt.Sprintf("prefixes = [%q]\n", network) + leading("red", `within(destination, "fd99::/16")`)
	m.startAll(lab.IPv6Config+red, lab.IPv6Config+joining("red"), lab.IPv6Config+joining("blue"), lab.IPv6Config+leading("blue", allExits))
	m.ping(3, host)
	m.staticRoute(2, 1, 1)
	m.staticRoute(1, 2, 2)
	m.neverPings(2, 1)
	if rules := m.inside(1, "nft", "list", "ruleset"); !strings.Contains(rules, network.String()) {
		t.Errorf("nft lists:\n%s", rules)
	}
	check(t, m.daemons[1].Stop(labtest.Context(t)))
	if rules := m.inside(1, "nft", "list", "ruleset"); rules != "" {
		t.Errorf("a clean exit leaves:\n%s", rules)
	}
}

func TestAPolicyInGoRunsAsAnInstalledPlugin(t *testing.T) {
	needToBuildPlugins(t)
	dir := t.TempDir()
	program, roster := filepath.Join(dir, "roster"), filepath.Join(dir, "roster.txt")
	runIn(t, "../../examples/roster", "go", "build", "-buildvcs=false", "-ldflags=-s -X main.roster="+roster, "-o", program)
	m := newMesh(t, netjson.Line(3))
	check(t, os.WriteFile(roster, []byte(m.Nodes[0].String()), 0o644))
	check(t, errors.Join(os.Chmod(dir, 0o755), os.Chmod(filepath.Dir(dir), 0o755)))
	m.startAll(joining("red"), "gate_service = 5\n"+strings.Replace(leading("red"), "group", "roster", 1), joining("red"))
	awaitJSON(m, 1, "show links", "both strangers", func(links []struct{}) bool { return len(links) == 2 })
	m.run(1, "plugin", "install", program)
	m.ping(0, m.Nodes[1].Addr)
	m.awaitGroup(2, "a refusal", func(s group.Status) bool { return strings.Contains(s.Reason, "not on the roster") })
	m.run(1, "group", "--plugin", "roster", "expel", m.Nodes[0].String())
	m.awaitRole(0, group.RoleNonMember)
}

func TestAPersonAdmitsAnApplicant(t *testing.T) {
	t.Parallel()
	m := newMesh(t, netjson.Line(2))
	m.startAll(leading("red")+"rule = [{ on = \"membership\", then = \"ask\" }]\n", joining("red"))
	pending := awaitJSON(m, 0, "group pending", "the applicant", func(list []group.Request) bool { return len(list) == 1 })
	m.awaitRole(1, group.RoleNonMember)
	m.run(0, "group", "approve", pending[0].ID)
	m.ping(1, m.Nodes[0].Addr)

	decisions := startInBackground(t, m.command(0, "watch", "decision"))
	decisions.awaitText(t, "snapshot_end")
	m.run(1, "group", "send", "alarm", "on")
	decisions.awaitText(t, "alarm from "+m.Nodes[1].String())
	m.run(0, "group", "deny", m.Nodes[1].String())
	decisions.awaitText(t, "verdict=deny rule=operator")
	m.awaitRole(1, group.RoleNonMember)
}

func TestANewSecretCutsOffThoseWhoLackIt(t *testing.T) {
	t.Parallel()
	m := newMesh(t, netjson.Line(3))
	m.startAll(joining("red"), leading("red"), joining("red"))
	m.ping(2, m.Nodes[0].Addr)
	m.reload(0, strings.Replace(joining("red"), "of red", "new", 1))
	m.reload(1, strings.Replace(leading("red"), "of red", "new", 1))
	m.awaitRole(2, group.RoleNonMember)
	m.ping(0, m.Nodes[1].Addr)
	m.neverPings(2, 1)
}
