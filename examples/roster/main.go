// Roster is the group plugin with a policy in Go: it admits only the nodes whose
// addresses are in /etc/olsrd-go/roster, and leaves all else to the rules.
package main

import (
	"context"
	"os"
	"slices"
	"strings"

	"github.com/olsrd-go/olsrd-go/plugins/group"
	"github.com/olsrd-go/olsrd-go/plugins/group/policy"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// roster is a variable so that the linker's -X can name another file.
var roster = "/etc/olsrd-go/roster"

func main() {
	plugin := group.WithPolicy(policy.Func(decide))
	plugin.Name, plugin.Version = "roster", "1.0.0"
	sdk.Serve(plugin)
}

func decide(_ context.Context, r policy.Request) (policy.Decision, error) {
	if r.Hook != policy.Membership {
		return policy.Decision{}, nil
	}
	text, err := os.ReadFile(roster) // an error denies
	if slices.Contains(strings.Fields(string(text)), r.Node.String()) {
		return policy.Decision{Verdict: policy.Allow, Rule: "on the roster"}, err
	}
	return policy.Decision{Verdict: policy.Deny, Rule: "not on the roster"}, err
}
