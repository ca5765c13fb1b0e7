package group

import (
	"cmp"
	"errors"
	"maps"
	"net/netip"
	"slices"

	"github.com/olsrd-go/olsrd-go/plugins/group/border"
	"github.com/olsrd-go/olsrd-go/plugins/group/policy"
)

// These keep a charter within a record.
const (
	maxMembers = 400
	maxRulings = 150
	maxCharter = 60 << 10
)

// standing is where a node belongs. Two members link up only if theirs are the same.
type standing struct {
	Group  string     `json:"group,omitempty"`
	Leader netip.Addr `json:"leader,omitzero"`
	// Rank is 0 for a node that was set to lead, and grows along the succession.
	Rank int `json:"rank,omitempty"`
	// Era changes when a member is removed, so that a node which has not heard of
	// it cannot bring that member back in.
	Era uint32 `json:"era,omitempty"`
}

// outranks says which of two leaders stays when their parts meet.
func (s standing) outranks(other standing) bool {
	return cmp.Or(cmp.Compare(s.Rank, other.Rank), s.Leader.Compare(other.Leader)) < 0
}

// charter is a leader's record: all that its members enforce, and all that a
// successor needs to carry on. Its maps and slices are replaced, never changed.
type charter struct {
	standing
	Serial  uint64     `json:"serial"`
	Founder netip.Addr `json:"founder"`

	Members  map[netip.Addr]member `json:"members"`
	Gateways []post                `json:"gateways,omitempty"`
	// Borders has the statement to each neighbouring group.
	Borders map[string]border.Statement `json:"borders,omitempty"`

	Succession succession        `json:"succession"`
	Rules      []policy.Rule     `json:"rules,omitempty"`
	Rulings    rulings           `json:"rulings,omitempty"`
	Events     map[string]string `json:"events,omitempty"`
}

// member is what a node applied with.
type member struct {
	Via   netip.Addr `json:"via,omitzero"`
	Names []string   `json:"names,omitempty"`
}

// post is a member's leave to be a gateway to a group.
type post struct {
	Node     netip.Addr `json:"node"`
	Exterior string     `json:"exterior"`
}

type succession struct {
	Named []netip.Addr `json:"named,omitempty"`
	Any   bool         `json:"any,omitempty"`
	Split bool         `json:"split,omitempty"`
}

func (c *charter) check(leader netip.Addr) error {
	if c.Leader != leader || c.Rank < 0 || len(c.Members) > maxMembers {
		return errors.New("the charter is another's, or out of bounds")
	}
	return policy.CheckName(c.Group)
}

func (c *charter) lists(node netip.Addr) bool {
	_, listed := c.Members[node]
	return listed && !c.expels(node)
}

func (c *charter) expels(node netip.Addr) bool {
	return len(c.Rulings) > 0 && c.Rulings[membershipSubject(c.Group, node)].Verdict == policy.Deny
}

func membershipSubject(group string, node netip.Addr) string {
	return (&policy.Request{Hook: policy.Membership, Group: group, Node: node}).Subject()
}

// heirs returns, in their order, the members that may lead those present.
func (c *charter) heirs(present []netip.Addr) (heirs []netip.Addr) {
	if !c.Succession.Split && 2*len(present) <= len(c.Members) {
		return nil
	}
	candidates := c.Succession.Named
	// A node that has merely walked away is no group.
	if c.Succession.Any && len(present) > 1 {
		candidates = slices.Concat(candidates, present)
	}
	for _, node := range candidates {
		if node != c.Leader && slices.Contains(present, node) && !slices.Contains(heirs, node) {
			heirs = append(heirs, node)
		}
	}
	return heirs
}

func (c *charter) rankOf(heir netip.Addr) int {
	if i := slices.Index(c.Succession.Named, heir); i >= 0 {
		return 1 + i
	}
	return 1 + len(c.Succession.Named)
}

// rulings are people's answers, by subject. A denial overrides the policy; an
// approval answers its asking.
type rulings map[string]ruling

type ruling struct {
	Verdict policy.Verdict `json:"verdict"`
	Version uint32         `json:"version"`
}

// merged returns the later of each two rulings, or at a tie the denial.
func (r rulings) merged(other rulings) rulings {
	all := rulings{}
	maps.Copy(all, r)
	for _, subject := range sortedKeys(other) {
		theirs := other[subject]
		ours, known := all[subject]
		if theirs.Version > ours.Version || theirs.Version == ours.Version && theirs.Verdict == policy.Deny {
			if known || len(all) < 2*maxRulings {
				all[subject] = theirs
			}
		}
	}
	return all
}
