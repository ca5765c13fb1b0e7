package main

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/olsrd-go/olsrd-go/plugins/group"
	"github.com/olsrd-go/olsrd-go/plugins/group/border"
	"github.com/olsrd-go/olsrd-go/plugins/group/policy"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

func newGroupCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{Use: "group", Short: "See and steer who is in this node's group"}
	cmd.AddCommand(newGroupStatusCommand(g), newGroupMembersCommand(g), newGroupPendingCommand(g), newGroupSendCommand(g),
		newGroupRulingCommand(g, group.CommandApprove, "ID|ADDRESS", "Allow a request that waits, or undo a denial"),
		newGroupRulingCommand(g, group.CommandDeny, "ID|ADDRESS", "Refuse a request, or revoke what was granted"),
		newGroupRulingCommand(g, group.CommandExpel, "ADDRESS", "Remove a member, until it is approved again"))
	cmd.PersistentFlags().String("plugin", group.Name, "the `NAME` of a plugin that runs in place of the bundled one")
	return cmd
}

func groupPlugin(cmd *cobra.Command) string { return cmd.Flag("plugin").Value.String() }

func newGroupStatusCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{Use: "status", Short: "Show this node's role, and what crosses to other groups", Args: cobra.NoArgs}
	p := newPrinter(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		s, err := askPlugin[group.Status](g, cmd, groupPlugin(cmd), group.CommandStatus, sdk.None{})
		if err != nil {
			return err
		}
		if p.json {
			return p.encode(s, "  ")
		}
		rows := [][]string{{"role", string(s.Role)}}
		if s.Role == group.RoleNonMember {
			rows = append(rows, []string{"reason", s.Reason})
		} else {
			rows = append(rows, []string{"group", s.Group}, []string{"leader", s.Leader.String()}, []string{"members", fmt.Sprint(len(s.Members))})
		}
		rows = append(rows, []string{"strangers", commaList(s.Strangers, netip.Addr.String)})
		for _, e := range s.Exterior {
			rows = append(rows, []string{"exterior", fmt.Sprintf("%s, between %v and its %v", e.Group, e.Gateway, e.Peer)})
			rows = slices.Concat(rows, flowRows("  inbound", e.Inbound), flowRows("  outbound", e.Outbound))
		}
		return p.table(rows)
	}
	return cmd
}

func flowRows(title string, flows []border.Flow) (rows [][]string) {
	for _, f := range flows {
		rows = append(rows, []string{title, commaList(f.Sources, policy.Text) + " to " + commaList(f.Destinations, policy.Text)})
	}
	return rows
}

func commaList[T any](items []T, text func(T) string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = text(item)
	}
	return strings.Join(texts, ",")
}

func newGroupMembersCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{Use: "members", Short: "List the group's members", Args: cobra.NoArgs}
	p := newPrinter(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		s, err := askPlugin[group.Status](g, cmd, groupPlugin(cmd), group.CommandStatus, sdk.None{})
		if err != nil {
			return err
		}
		// The leader remembers an absent node for a while, but without a route it is no member.
		present := slices.DeleteFunc(s.Members, func(m group.Member) bool { return !m.Reachable })
		return printList(p, present, "ADDRESS ROLE NAMES", func(m group.Member) []string {
			return []string{m.Address.String(), string(m.Role), strings.Join(m.Names, ",")}
		})
	}
	return cmd
}

func newGroupPendingCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{Use: "pending", Short: "List the requests that wait for a person, on the leader", Args: cobra.NoArgs}
	p := newPrinter(cmd)
	all := cmd.Flags().Bool("all", false, "list those that are decided too")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		requests, err := askPlugin[[]group.Request](g, cmd, groupPlugin(cmd), group.CommandRequests, sdk.None{})
		if err != nil {
			return err
		}
		requests = slices.DeleteFunc(requests, func(r group.Request) bool { return !*all && r.Verdict != policy.Ask })
		return printList(p, requests, "ID HOOK VERDICT RULE SUBJECT", func(r group.Request) []string {
			return []string{r.ID, string(r.Hook), string(r.Verdict), r.Rule, r.Subject}
		})
	}
	return cmd
}

func newGroupRulingCommand(g *globals, command, argument, short string) *cobra.Command {
	return &cobra.Command{
		Use: command + " " + argument, Short: short + ", on the leader", Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			_, err := askPlugin[sdk.None](g, cmd, groupPlugin(cmd), command, group.Target{ID: args[0]})
			return err
		},
	}
}

func newGroupSendCommand(g *globals) *cobra.Command {
	var event policy.Event
	cmd := &cobra.Command{
		Use: "send NAME [PAYLOAD]", Short: "Send an event to the policy of the leader or a member", Args: cobra.RangeArgs(1, 2),
		Example: "  olsrd-go group send alarm on",
		RunE: func(cmd *cobra.Command, args []string) error {
			event.Name, event.Payload = args[0], strings.Join(args[1:], "")
			_, err := askPlugin[sdk.None](g, cmd, groupPlugin(cmd), group.CommandSend, event)
			return err
		},
	}
	cmd.Flags().TextVar(&event.To, "to", netip.Addr{}, "the member's main `ADDRESS` (default the leader)")
	return cmd
}
