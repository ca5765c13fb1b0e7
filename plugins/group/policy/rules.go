package policy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// MaxPayload bounds an event's payload, in bytes.
const MaxPayload = 256

var namePattern = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,31}$`)

// CheckName checks the name of a group or an event.
func CheckName(name string) error {
	if !namePattern.MatchString(name) {
		return fmt.Errorf("%.40q is not a name; use up to 32 letters, digits, dots, hyphens and underscores", name)
	}
	return nil
}

// Check refuses an event that cannot be sent.
func (e *Event) Check() error {
	if len(e.Payload) > MaxPayload {
		return fmt.Errorf("the payload has %d bytes; use at most %d", len(e.Payload), MaxPayload)
	}
	return CheckName(e.Name)
}

// Rule is a rule as the configuration has it.
type Rule struct {
	Name    string  `toml:"name" json:"name"`
	On      Hook    `toml:"on" json:"on"`
	When    string  `toml:"when" json:"when,omitempty"`
	Then    Verdict `toml:"then" json:"then,omitempty"`
	Timeout string  `toml:"timeout" json:"timeout,omitempty"`
	Every   string  `toml:"every" json:"every,omitempty"`
	Send    string  `toml:"send" json:"send,omitempty"`
	Payload string  `toml:"payload" json:"payload,omitempty"`
	To      string  `toml:"to" json:"to,omitempty"`
}

// Rules is the [Policy] in which the first rule that matches decides.
type Rules []compiled

type compiled struct {
	Rule
	when           condition
	timeout, every time.Duration
	to             netip.Addr
}

// Compile checks rules. Its error has an [sdk.SettingError] for each mistake.
func Compile(rules []Rule) (Rules, error) {
	var all Rules
	var errs []error
	for i, rule := range rules {
		rule.Name = cmp.Or(rule.Name, fmt.Sprint("rule ", i+1))
		note := func(key string, err error) {
			if err != nil {
				errs = append(errs, &sdk.SettingError{Key: fmt.Sprintf("rule[%d].%s", i, key), Problem: err.Error()})
			}
		}
		if len(rule.Name) > 64 || slices.ContainsFunc(all, func(c compiled) bool { return c.Name == rule.Name }) {
			note("name", fmt.Errorf("%.70q is taken or too long; give each rule a name of its own, of up to 64 bytes", rule.Name))
		}
		c := compiled{Rule: rule}
		c.compile(note)
		all = append(all, c)
	}
	return all, errors.Join(errs...)
}

func (c *compiled) compile(note func(key string, err error)) {
	if variablesOf[c.On] == nil {
		note("on", fmt.Errorf("%q is not a hook; use membership, gateway, route, group_found, welcome, forward, event, "+
			"group_lost, exterior_lost or timer", c.On))
		return
	}
	var err error
	c.when, err = compileCondition(c.On, c.When)
	note("when", err)
	note("then", c.checkVerdict())
	if c.Timeout != "" {
		note("timeout", parseDuration(c.Timeout, &c.timeout, c.Then == Ask, `then = "ask"`))
	}
	if c.Every != "" || c.On == TimerFired {
		note("every", parseDuration(c.Every, &c.every, c.On == TimerFired, `on = "timer"`))
	}
	if c.Send != "" || c.Payload != "" || c.To != "" {
		note("send", (&Event{Name: c.Send, Payload: c.Payload}).Check())
	}
	if c.To != "" && c.To != "leader" && (c.To != "sender" || c.On != EventArrived) {
		if c.to, err = netip.ParseAddr(c.To); err != nil {
			note("to", fmt.Errorf(`%q is not allowed; use "leader", an address or, on an event, "sender"`, c.To))
		}
	}
}

func (c *compiled) checkVerdict() error {
	switch {
	case c.On == GroupLost || c.On == ExteriorLost || c.On == TimerFired:
		if c.Then != "" {
			return fmt.Errorf("the hook %s has nothing to decide; remove this key", c.On)
		}
		c.Then = Allow
	case c.Then == Allow || c.Then == Deny:
	case !c.On.IsLeaders():
		return fmt.Errorf(`%q is not allowed on %s; use "allow" or "deny"`, c.Then, c.On)
	case c.Then != Ask:
		return fmt.Errorf(`%q is not allowed; use "allow", "deny" or "ask"`, c.Then)
	}
	return nil
}

func parseDuration(text string, d *time.Duration, applies bool, needs string) (err error) {
	if !applies {
		return fmt.Errorf("this key needs %s; set that, or remove it", needs)
	}
	if *d, err = time.ParseDuration(text); err != nil || *d < time.Second {
		return fmt.Errorf(`%q is not allowed; use a time of at least "1s", such as "5m"`, text)
	}
	return nil
}

// Decide implements [Policy]. A destination is offered if a rule for routes could,
// for some source, let traffic reach it.
func (rules Rules) Decide(_ context.Context, r Request) (Decision, error) {
	hook, env := r.Hook, environmentOf(&r)
	if hook == Offer {
		hook = Route
	}
	for _, rule := range rules {
		if rule.On != hook || hook == TimerFired && rule.Name != r.Timer {
			continue
		}
		program := rule.when.exact
		if r.Hook == Offer {
			if program = rule.when.forSome; rule.Then == Deny {
				program = rule.when.forAll
			}
		}
		if matches, err := run(program, env); err != nil {
			return Decision{Rule: rule.Name}, err
		} else if matches {
			return rule.decision(&r), nil
		}
	}
	return Decision{}, nil
}

func (c *compiled) decision(r *Request) Decision {
	d := Decision{Verdict: c.Then, Rule: c.Name, Timeout: c.timeout}
	switch {
	case r.Hook == Offer:
		if d.Verdict == Ask {
			d.Verdict = Allow
		}
	case c.To == "sender":
		d.Send = []Event{{Name: c.Send, Payload: c.Payload, To: r.Event.From}}
	case c.Send != "":
		d.Send = []Event{{Name: c.Send, Payload: c.Payload, To: c.to}}
	}
	return d
}

// Timers returns those of the rules, each of which repeats.
func (rules Rules) Timers() (timers []Timer) {
	for _, rule := range rules {
		if rule.On == TimerFired {
			timers = append(timers, Timer{rule.Name, rule.every})
		}
	}
	return timers
}

// Leaders returns the rules that a successor inherits.
func (rules Rules) Leaders() (inherited []Rule) {
	for _, rule := range rules {
		if rule.On.IsLeaders() {
			inherited = append(inherited, rule.Rule)
		}
	}
	return inherited
}
