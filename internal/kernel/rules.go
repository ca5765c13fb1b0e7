package kernel

import (
	"errors"
	"fmt"
	"slices"

	"github.com/jsimonetti/rtnetlink/v2"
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
	r := rules{conn, familyOf(family).number, protocol}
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
	conn             *rtnetlink.Conn
	family, protocol uint8
}

func (r rules) list() ([]Rule, error) {
	messages, err := r.conn.Rule.List()
	var own []Rule
	for _, m := range messages {
		if a := m.Attributes; m.Family == r.family && a != nil && valueOf(a.Protocol) == r.protocol {
			own = append(own, Rule{valueOf(a.Priority), valueOf(a.Table), valueOf(a.IIFName)})
		}
	}
	return own, err
}

func (r rules) message(rule Rule) *rtnetlink.RuleMessage {
	attributes := &rtnetlink.RuleAttributes{Priority: &rule.Priority, Table: &rule.Table, Protocol: &r.protocol}
	if rule.Interface != "" {
		attributes.IIFName = &rule.Interface
	}
	return &rtnetlink.RuleMessage{Family: r.family, Action: unix.FR_ACT_TO_TBL, Attributes: attributes}
}

func valueOf[T any](optional *T) (value T) {
	if optional != nil {
		value = *optional
	}
	return value
}
