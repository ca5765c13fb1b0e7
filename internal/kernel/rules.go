package kernel

import (
	"errors"
	"fmt"
	"slices"

	"github.com/jsimonetti/rtnetlink/v2"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// Rule is a policy rule that has packets looked up in a table.
type Rule struct {
	Priority, Table uint32
	// Interface, if set, limits the rule to packets that came in on it. It need
	// not exist yet.
	Interface string
}

// SetRules makes the policy rules that carry the protocol number equal to the
// wanted ones. It touches no other rule.
func SetRules(family wire.Family, protocol uint8, wanted []Rule) error {
	conn, err := rtnetlink.Dial(nil)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	r := rules{familyOf(family), protocol}
	present, err := r.list()
	if err != nil && len(wanted) == 0 {
		return nil // a kernel without policy routing has no rules to remove
	} else if err != nil {
		return fmt.Errorf("list policy rules: %w", err)
	}
	var errs []error
	for _, rule := range wanted {
		if slices.Contains(present, rule) {
			continue
		}
		// A kernel before 4.17 forgets the protocol, and so whose rule it is.
		if err := conn.Rule.Add(r.message(rule)); err != nil && !errors.Is(err, unix.EEXIST) {
			return fmt.Errorf("add the policy rule %d: %w", rule.Priority, err)
		}
	}
	for _, rule := range present {
		if !slices.Contains(wanted, rule) {
			errs = append(errs, conn.Rule.Delete(r.message(rule)))
		}
	}
	return errors.Join(errs...)
}

type rules struct {
	family   addressFamily
	protocol uint8
}

// list decodes the rules itself. Package rtnetlink fails on all of them if one,
// whoever owns it, has an attribute from a newer kernel.
func (r rules) list() (own []Rule, err error) {
	const headerSize = 12 // of struct fib_rule_hdr, which starts with the family
	messages, err := dump(unix.RTM_GETRULE, r.family)
	if err != nil {
		return nil, err
	}
	for _, m := range messages {
		if len(m.Data) < headerSize || m.Data[0] != r.family.number {
			continue
		}
		rule, protocol, err := decodeRule(m.Data[headerSize:])
		if err != nil {
			return nil, err
		}
		if protocol == r.protocol {
			own = append(own, rule)
		}
	}
	return own, nil
}

func decodeRule(attributes []byte) (rule Rule, protocol uint8, err error) {
	d, err := netlink.NewAttributeDecoder(attributes)
	if err != nil {
		return rule, 0, err
	}
	for d.Next() {
		switch d.Type() {
		case unix.FRA_PRIORITY:
			rule.Priority = d.Uint32()
		case unix.FRA_TABLE:
			rule.Table = d.Uint32()
		case unix.FRA_IIFNAME:
			rule.Interface = d.String()
		case unix.FRA_PROTOCOL:
			protocol = d.Uint8()
		}
	}
	return rule, protocol, d.Err()
}

func (r rules) message(rule Rule) *rtnetlink.RuleMessage {
	attributes := &rtnetlink.RuleAttributes{Priority: &rule.Priority, Table: &rule.Table, Protocol: &r.protocol}
	if rule.Interface != "" {
		attributes.IIFName = &rule.Interface
	}
	return &rtnetlink.RuleMessage{Family: r.family.number, Action: unix.FR_ACT_TO_TBL, Attributes: attributes}
}
