package dns

import (
	"strings"
	"testing"
)

func TestEntriesFromTheSettings(t *testing.T) {
	m := newMesh(t)
	a := m.join("10.0.0.1", `
name = "alpha"
hosts = [{name = "www"}, {name = "Printer", address = "192.0.2.7"}, {name = "alpha", address = "192.0.2.1"}]
services = ["http://alpha.mesh:8080/wiki|tcp|Wiki"]`)
	m.join("10.0.0.2", "")
	m.want("A www.mesh", "10.0.0.1")
	m.want("A printer.mesh", "192.0.2.7")
	m.want("A alpha.mesh", "10.0.0.1, 192.0.2.1")
	m.want("SRV wiki._http._tcp.mesh", "0 0 8080 alpha.mesh.")
	if _, err := a.command(CommandRemove, Entry{Name: "www"}); err == nil || !strings.Contains(err.Error(), "setting") {
		t.Errorf("removing a configured name: %v", err)
	}
	a.start(named("alpha"))
	m.want("A www.mesh", "NXDOMAIN")

	_, err := parseSettings(`hosts = [{name = "a", address = "b"}, {name = "localhost"}]` + "\n" + `services = ["web"]`)
	for _, key := range []string{"hosts[0]", "hosts[1]", "services[0]"} {
		if err == nil || !strings.Contains(err.Error(), key) {
			t.Errorf("got %v, want a complaint about %s", err, key)
		}
	}
}
