package dns

import (
	"slices"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// certify marks a node's present records as the daemons would. No names revoke.
func (m *mesh) certify(n *node, names ...string) {
	m.settle()
	for id, record := range m.records {
		if record.Origin == n.address {
			record = proto.CloneOf(record)
			record.Verified, record.CertifiedNames = len(names) > 0, names
			m.records[id] = record
			m.tell(topoapi.EventRecordChanged, record)
		}
	}
}

func TestVerifiedNames(t *testing.T) {
	const strict = "verified_names = true\n"
	m := newMesh(t)
	squatter, owner := m.join("10.0.0.1", named("wiki")+strict), m.join("10.0.0.2", named("wiki")+strict)
	owner.add(Entry{Name: "extra"})
	owner.add(Entry{Name: "Desk", Service: "_sip._udp", Port: 1, Host: "wiki"})
	squatter.add(Entry{Name: "Desk", Service: "_sip._udp", Port: 2, Host: "wiki"})
	squatter.add(Entry{Name: "Mine", Service: "_ipp._tcp", Port: 3})
	m.want("A wiki.mesh", "NXDOMAIN")
	m.want("SRV _ipp._tcp.mesh", "NXDOMAIN")

	m.certify(owner, "wiki.mesh")
	m.certify(squatter, "other.mesh", "wiki.elsewhere")
	m.want("A wiki.mesh", "10.0.0.2")
	m.want("A extra.mesh", "NXDOMAIN")
	m.want("SRV _sip._udp.mesh", "0 0 1 wiki.mesh.")
	m.want("SRV _ipp._tcp.mesh", "0 0 3 10-0-0-1.addr.mesh.")
	var statuses []Status
	for _, l := range owner.plugin.list().Entries {
		if l.Name == "wiki" {
			statuses = append(statuses, l.Status)
		}
	}
	if !slices.Equal(statuses, []Status{StatusUnverified, StatusOK}) {
		t.Errorf("the claims to the name are %v", statuses)
	}

	m.certify(owner)
	m.want("A wiki.mesh", "NXDOMAIN")
	m.want("SRV _sip._udp.mesh", "NXDOMAIN")
}
