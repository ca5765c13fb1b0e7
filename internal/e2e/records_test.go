package e2e

import (
	"slices"
	"strings"
	"testing"

	"github.com/olsrd-go/olsrd-go/internal/netjson"
)

// awaitKeys waits until a node has just these records of the gold service.
func (m *mesh) awaitKeys(node int, want ...string) {
	m.t.Helper()
	type record struct{ Key string }
	awaitJSON(m, node, "show records 7800", "just the keys "+strings.Join(want, ", "), func(records []record) bool {
		return slices.EqualFunc(records, want, func(r record, key string) bool { return r.Key == key })
	})
}

func TestRecordsReachALatecomerAndOutlastARestart(t *testing.T) {
	t.Parallel()
	m := newMesh(t, netjson.Line(4))
	for i := range 3 {
		m.start(i, "")
	}
	m.ping(0, m.Nodes[2].Addr)
	m.publish(0, goldService, []byte("old"), "--key", "motd")
	m.publish(0, goldService, []byte("soon gone"), "--key", "notice")
	m.awaitKeys(2, "motd", "notice")
	m.publish(0, goldService, nil, "--key", "notice", "--delete")
	m.awaitKeys(2, "motd")

	m.start(3, "")
	subscriber := m.subscribe(3, goldService)
	subscriber.expect(t, []byte("old"))

	m.daemons[0].Kill()
	check(t, m.daemons[0].Restart())
	m.awaitKeys(0, "motd")
	m.publish(0, goldService, []byte("new"), "--key", "motd")
	subscriber.awaitText(t, "new")
	m.awaitKeys(3, "motd")
}

func TestUnicastReachesOneNodeOrFails(t *testing.T) {
	t.Parallel()
	m := formMesh(t, netjson.Line(3), "")
	relay, target := m.subscribe(1, goldService), m.subscribe(2, goldService)
	private, public := []byte("for one"), []byte("for all")
	m.publish(0, goldService, private, "--to", m.Nodes[2].String())
	m.publish(0, goldService, public)
	target.expect(t, private, public)
	relay.expect(t, public)
	if _, err := m.try(0, private, "publish", "7800", "--to", "10.77.0.99"); err == nil || !strings.Contains(err.Error(), "10.77.0.99") {
		t.Errorf("sending to a node that is not there got: %v", err)
	}
}

func TestLargestPayloadsCrossFiveLossyHops(t *testing.T) {
	t.Parallel()
	for name, args := range map[string][]string{"record": {"--key", "large"}, "unicast": {"--to", "10.77.0.6"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := formMesh(t, netjson.Line(6), "")
			for i := range 5 {
				check(t, m.Link(m.Nodes[i], m.Nodes[i+1]).SetLoss(0.2))
			}
			subscriber, payload := m.subscribe(5, goldService), randomPayload(64<<10)
			m.publish(0, goldService, payload, args...)
			subscriber.expect(t, payload)
		})
	}
}
