package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// orderFunc changes something in the daemon, as one argument says.
type orderFunc func(ctx context.Context, c *topoapi.Client, arg string) error

func newOrder(g *globals, use, short string, order orderFunc) *cobra.Command {
	return &cobra.Command{
		Use:   use,
		Short: short,
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return g.query(cmd, func(ctx context.Context, c *topoapi.Client) error { return order(ctx, c, args[0]) })
		},
	}
}

func newLinkCommand(g *globals) *cobra.Command {
	force := func(override topoapi.LinkOverride) orderFunc {
		return func(ctx context.Context, c *topoapi.Client, address string) error {
			_, err := c.ForceLink(ctx, &topoapi.ForceLinkRequest{Address: address, Override: override})
			return err
		}
	}
	cmd := &cobra.Command{Use: "link", Short: "Override link sensing for a neighbour, until the daemon ends"}
	cmd.AddCommand(
		newOrder(g, "up ADDRESS", "Keep the link symmetric, even in silence", force(topoapi.LinkOverride_LINK_OVERRIDE_UP)),
		newOrder(g, "down ADDRESS", "Stop listening to the neighbour", force(topoapi.LinkOverride_LINK_OVERRIDE_DOWN)),
		newOrder(g, "default ADDRESS", "Let link sensing decide again", force(topoapi.LinkOverride_LINK_OVERRIDE_UNSPECIFIED)),
	)
	return cmd
}

func newPrefixCommand(g *globals) *cobra.Command {
	announce := func(ctx context.Context, c *topoapi.Client, prefix string) error {
		_, err := c.AnnouncePrefix(ctx, &topoapi.AnnouncePrefixRequest{Prefix: prefix})
		return err
	}
	withdraw := func(ctx context.Context, c *topoapi.Client, prefix string) error {
		_, err := c.WithdrawPrefix(ctx, &topoapi.WithdrawPrefixRequest{Prefix: prefix})
		return err
	}
	cmd := &cobra.Command{Use: "prefix", Short: "Change the networks that this node announces, until the daemon ends"}
	cmd.AddCommand(
		newOrder(g, "announce PREFIX", "Announce a network, such as 10.1.0.0/24", announce),
		newOrder(g, "withdraw PREFIX", "Withdraw a network", withdraw),
	)
	return cmd
}

func newWillingnessCommand(g *globals) *cobra.Command {
	set := func(ctx context.Context, c *topoapi.Client, arg string) error {
		req := &topoapi.SetWillingnessRequest{}
		if err := numberFlag(&req.Willingness, olsr.WillNever, olsr.WillAlways)(arg); err != nil {
			return fmt.Errorf("%q is not a willingness: %w", arg, err)
		}
		_, err := c.SetWillingness(ctx, req)
		return err
	}
	return newOrder(g, "willingness N", "Set how readily this node relays, from 0 (never) to 7 (always)", set)
}
