package main

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"reflect"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/olsrd-go/olsrd-go/plugins/magnetic"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic/advert"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

func newMagneticCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "magnetic",
		Short: "Provide services, and reach the best instance of one",
		Long: "Provide services, and reach the best instance of one.\n" +
			"A TYPE is a name, a number or 32 hexadecimal digits, and may have attributes: 'printer(form=A4)'.",
	}
	cmd.AddCommand(newProvideCommand(g), newWithdrawCommand(g), newInstancesCommand(g), newFieldCommand(g),
		newMagneticPingCommand(g), newMagneticQueryCommand(g), newMagneticStatsCommand(g))
	return cmd
}

func (g *globals) askMagnetic(cmd *cobra.Command, f func(context.Context, *magnetic.Client) error) error {
	return g.query(cmd, func(ctx context.Context, client *topoapi.Client) error { return f(ctx, magnetic.NewClient(client)) })
}

func newProvideCommand(g *globals) *cobra.Command {
	var offer magnetic.Offer
	cmd := &cobra.Command{
		Use:   "provide TYPE",
		Short: "Make this node an instance of a service, until it is withdrawn",
		Long: "Make this node an instance of a service, until it is withdrawn.\n" +
			"Providing a type again replaces the instance's settings. The TYPE 'random' makes up a new one, and prints it.",
		Example: `  olsrd-go magnetic provide uplink --capacity 10
  olsrd-go magnetic provide 'printer(form=A4)'
  olsrd-go magnetic provide wiki --address 10.99.0.1 --check http://127.0.0.1/`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if offer.Capacity == 0 || offer.Range == 0 {
				return usageError(cmd, errors.New("--capacity and --range must be at least 1"))
			}
			d, err := advert.ParseDescription(args[0])
			if err != nil {
				return err
			}
			random := d.Type == "random"
			if random {
				d.Type = advert.RandomType(magnetic.RandomID())
			}
			offer.Service = d.String()
			return g.askMagnetic(cmd, func(ctx context.Context, client *magnetic.Client) error {
				_, err := client.Provide(ctx, offer)
				if err == nil && random {
					fmt.Fprintln(cmd.OutOrStdout(), d.Type)
				}
				return err
			})
		},
	}
	flags := cmd.Flags()
	flags.Uint16Var(&offer.Capacity, "capacity", 1, "how strongly the instance attracts, `N` from 1 to 65535")
	flags.Uint8Var(&offer.Range, "range", 32, "the most `HOPS` at which it attracts")
	flags.TextVar(&offer.Address, "address", netip.Addr{}, "an anycast `ADDRESS` at which ordinary programs reach the best instance")
	flags.StringVar(&offer.Check, "check", "", "withdraw the instance while `URL` fails: tcp://HOST:PORT or http://HOST/PATH")
	flags.StringVar(&offer.Reply, "reply", "", "answer each query with this `TEXT`")
	return cmd
}

func newWithdrawCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:   "withdraw TYPE",
		Short: "End this node's instance of a service",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return g.askMagnetic(cmd, func(ctx context.Context, client *magnetic.Client) error { return client.Withdraw(ctx, args[0]) })
		},
	}
}

func newInstancesCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "Show every instance in the mesh", Args: cobra.NoArgs}
	p := newPrinter(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		return g.askMagnetic(cmd, func(ctx context.Context, client *magnetic.Client) error {
			list, err := client.List(ctx)
			if err != nil {
				return err
			}
			return printList(p, list, "TYPE NODE CAPACITY RANGE HOPS ADDRESS ATTRIBUTES STATE", func(l magnetic.Listing) []string {
				anycast, _ := l.Address.MarshalText() // empty if there is none
				return []string{
					string(l.Type), l.Node.String(), fmt.Sprint(l.Capacity), fmt.Sprint(l.Range), optional(l.Hops),
					string(anycast), string(l.Attributes), strings.TrimSuffix(fmt.Sprintf("%s: %s", l.State, l.Fault), ": "),
				}
			})
		})
	}
	return cmd
}

// optional is empty for nil.
func optional[T any](value *T) string {
	if value == nil {
		return ""
	}
	return fmt.Sprint(*value)
}

func newFieldCommand(g *globals) *cobra.Command {
	var request magnetic.FieldRequest
	cmd := &cobra.Command{Use: "field TYPE", Short: "Show a service's field at this node and its neighbours", Args: cobra.ExactArgs(1)}
	p := newPrinter(cmd)
	cmd.Flags().BoolVar(&request.All, "all", false, "show every node")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		request.Service = args[0]
		return g.askMagnetic(cmd, func(ctx context.Context, client *magnetic.Client) error {
			f, err := client.Field(ctx, request)
			if err != nil {
				return err
			}
			if p.json {
				return p.encode(f, "  ")
			}
			return p.table(fieldTable(f))
		})
	}
	return cmd
}

func fieldTable(f magnetic.Field) [][]string {
	table := [][]string{{"NODE", "POTENTIAL", "NEXT-HOP", "PROVIDER", "HOPS", "NOTE"}}
	shown := map[netip.Addr]bool{}
	add := func(point magnetic.Point, notes ...string) {
		if shown[point.Node] {
			return
		}
		shown[point.Node] = true
		hops := ""
		if point.Provider != nil {
			hops = strconv.Itoa(point.Hops)
		}
		if point.Escapes {
			notes = append(notes, "escapes a peak")
		}
		table = append(table, []string{
			point.Node.String(), point.Potential.String(), optional(point.NextHop), optional(point.Provider), hops, strings.Join(notes, ", "),
		})
	}
	add(f.Point, "this node")
	for _, n := range f.Neighbors {
		if n.Reported != nil && *n.Reported != n.Potential {
			add(n.Point, "neighbour", "reports "+n.Reported.String())
		}
		add(n.Point, "neighbour")
	}
	for _, point := range f.Nodes {
		add(point)
	}
	return table
}

func newMagneticStatsCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{Use: "stats", Short: "Count this node's queries, and what it dropped", Args: cobra.NoArgs}
	p := newPrinter(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		return g.askMagnetic(cmd, func(ctx context.Context, client *magnetic.Client) error {
			stats, err := client.Stats(ctx)
			if err != nil {
				return err
			}
			if p.json {
				return p.encode(stats, "  ")
			}
			table := [][]string{{"COUNTER", "VALUE"}}
			for field, value := range reflect.ValueOf(stats).Fields() {
				table = append(table, []string{field.Tag.Get("json"), fmt.Sprint(value)})
			}
			return p.table(table)
		})
	}
	return cmd
}
