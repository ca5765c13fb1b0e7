package group

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/olsrd-go/olsrd-go/plugins/group/policy"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// maxRules leaves room for the rest of a charter.
const maxRules = 16 << 10

type settings struct {
	Lead          string            `toml:"lead"`
	Join          []string          `toml:"join"`
	Secret        string            `toml:"secret"`
	Certificate   bool              `toml:"certificate"`
	BorderSecrets map[string]string `toml:"border_secrets"`
	Successors    []string          `toml:"successors"`
	Split         bool              `toml:"split"`
	Rule          []policy.Rule     `toml:"rule"`

	succession succession
	rules      policy.Rules
}

const anyMember = "any"

func parseSettings(text sdk.Settings) (settings, error) {
	s := settings{Split: true, Successors: []string{anyMember}}
	err := text.Decode(&s)
	if err != nil {
		return s, err
	}
	s.rules, err = policy.Compile(s.Rule)
	errs := []error{err}
	note := func(key string, err error) {
		if err != nil {
			errs = append(errs, &sdk.SettingError{Key: key, Problem: err.Error()})
		}
	}
	if size := len(encode(s.rules.Leaders())); size > maxRules {
		note("rule", fmt.Errorf("a leader's rules may have %d bytes, and these have %d; merge some", maxRules, size))
	}
	s.checkGroups(note)
	s.checkCredentials(note)
	s.succession.Split = s.Split
	for i, text := range s.Successors {
		if addr, err := netip.ParseAddr(text); err == nil {
			s.succession.Named = append(s.succession.Named, addr)
		} else if s.succession.Any = true; text != anyMember || i < len(s.Successors)-1 {
			note(fmt.Sprintf("successors[%d]", i), fmt.Errorf("%q is not allowed; use main addresses, and %q last", text, anyMember))
		}
	}
	return s, errors.Join(errs...)
}

func (s *settings) checkGroups(note func(string, error)) {
	switch {
	case s.Lead != "" && len(s.Join) > 0:
		note("join", errors.New("a node that leads joins no other group; remove lead or join"))
	case s.Lead != "":
		note("lead", policy.CheckName(s.Lead))
		s.Join = []string{s.Lead}
		return
	case len(s.Join) == 0:
		note("join", errors.New(`the node has no group; set lead = "NAME" or join = ["NAME"]`))
	}
	for i, name := range s.Join {
		note(fmt.Sprintf("join[%d]", i), policy.CheckName(name))
	}
}

func (s *settings) checkCredentials(note func(string, error)) {
	switch {
	case s.Secret == "" && !s.Certificate:
		note("secret", errors.New("admission needs a credential; set secret, or certificate = true"))
	case s.Secret != "" && s.Certificate:
		note("certificate", errors.New("a group has one kind of credential; remove secret or certificate"))
	}
	for _, name := range sortedKeys(s.BorderSecrets) {
		if note("border_secrets."+name, policy.CheckName(name)); s.BorderSecrets[name] == "" {
			note("border_secrets."+name, errors.New("the secret is empty; set one, or remove this key"))
		}
	}
}

func (s *settings) sameIdentity(other *settings) bool {
	return s.Lead == other.Lead && slices.Equal(s.Join, other.Join) && s.Secret == other.Secret &&
		s.Certificate == other.Certificate && maps.Equal(s.BorderSecrets, other.BorderSecrets)
}

func (s *settings) wants(group string) bool { return slices.Contains(s.Join, group) }
