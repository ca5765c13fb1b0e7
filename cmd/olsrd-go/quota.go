package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/olsrd-go/olsrd-go/plugins/quota"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

func newQuotaCommand(g *globals) *cobra.Command {
	list := &cobra.Command{Use: "list", Short: "Show what each neighbour has used of its budget", Args: cobra.NoArgs}
	p := newPrinter(list)
	list.RunE = func(cmd *cobra.Command, _ []string) error {
		accounts, err := askPlugin[[]quota.Account](g, cmd, quota.Name, quota.CommandList, sdk.None{})
		if err != nil {
			return err
		}
		return printList(p, accounts, "NEIGHBOR MAC OFFERED BUDGET STATE RENEWS-IN", accountCells)
	}
	cmd := &cobra.Command{Use: "quota", Short: "Inspect the budgets of forwarded traffic"}
	cmd.AddCommand(list)
	return cmd
}

func accountCells(a quota.Account) []string {
	neighbor, _ := a.Neighbor.MarshalText() // empty if there is none
	budget, state, renewal := "unlimited", "ok", ""
	if a.Budget != nil {
		budget = fmt.Sprint(*a.Budget)
	}
	if a.CutOff {
		state = "cut-off"
	}
	if a.RenewsIn > 0 {
		renewal = (time.Duration(a.RenewsIn) * time.Second).String()
	}
	return []string{string(neighbor), a.MAC, fmt.Sprint(a.Offered), budget, state, renewal}
}
