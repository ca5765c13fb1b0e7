package group

import (
	"net/netip"
	"slices"

	"github.com/olsrd-go/olsrd-go/plugins/group/border"
)

// Role is what a node is to its group.
type Role string

// The roles.
const (
	RoleLeader    Role = "leader"
	RoleGateway   Role = "gateway"
	RoleMember    Role = "member"
	RoleNonMember Role = "non-member"
)

// Status is what a node knows of its group.
type Status struct {
	Role   Role       `json:"role"`
	Group  string     `json:"group,omitempty"`
	Leader netip.Addr `json:"leader,omitzero"`
	// Reason says why the node is a non-member.
	Reason   string     `json:"reason,omitempty"`
	Members  []Member   `json:"members"`
	Exterior []Exterior `json:"exterior"`
	// Strangers are heard, and not admitted.
	Strangers []netip.Addr `json:"strangers"`
	// Dropped counts bad messages.
	Dropped uint64 `json:"dropped"`
}

// Member is a node that the leader has admitted.
type Member struct {
	Address   netip.Addr `json:"address"`
	Role      Role       `json:"role"`
	Reachable bool       `json:"reachable"`
	// Names are those in its certificate.
	Names []string `json:"names,omitempty"`
}

// Exterior is a neighbouring group, and the link to it.
type Exterior struct {
	Group   string     `json:"group"`
	Gateway netip.Addr `json:"gateway"`
	Peer    netip.Addr `json:"peer"`
	// Inbound and Outbound are what both leaders permit.
	Inbound  []border.Flow `json:"inbound,omitempty"`
	Outbound []border.Flow `json:"outbound,omitempty"`
}

// exteriorOf joins a group's statement to a neighbour with what the peers say.
func exteriorOf(name string, ours border.Statement, peers []peer) Exterior {
	e := Exterior{Group: name, Gateway: ours.Gateway, Peer: ours.Peer}
	for _, peer := range peers {
		if theirs := peer.Statement; peer.Address == ours.Peer {
			e.Inbound, e.Outbound = border.Permitted(theirs.Requests, ours.Grants), border.Permitted(ours.Requests, theirs.Grants)
		}
	}
	return e
}

func (p *plugin) status() Status {
	s := Status{Role: RoleNonMember, Reason: p.why, Members: []Member{}, Exterior: []Exterior{}, Strangers: []netip.Addr{}, Dropped: p.dropped}
	for _, addr := range addresses(p.neighbors) {
		if !p.neighbors[addr].bonded {
			s.Strangers = append(s.Strangers, addr)
		}
	}
	c := p.charter
	if c == nil {
		return s
	}
	s.Role, s.Group, s.Leader = c.roleOf(p.self), c.Group, c.Leader
	for _, node := range addresses(c.Members) {
		s.Members = append(s.Members, Member{node, c.roleOf(node), p.mesh.reaches(node), c.Members[node].Names})
	}
	for _, name := range sortedKeys(c.Borders) {
		var peers []peer
		if r := p.reports[c.Borders[name].Gateway]; r != nil {
			peers = r.Exteriors[name]
		}
		s.Exterior = append(s.Exterior, exteriorOf(name, c.Borders[name], peers))
	}
	return s
}

func (c *charter) roleOf(node netip.Addr) Role {
	switch {
	case node == c.Leader:
		return RoleLeader
	case slices.ContainsFunc(c.Gateways, func(p post) bool { return p.Node == node }):
		return RoleGateway
	}
	return RoleMember
}
