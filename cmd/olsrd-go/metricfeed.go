package main

import (
	"fmt"
	"math"
	"net/netip"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/olsrd-go/olsrd-go/plugins/metric"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

func newMetricFeedCommand(g *globals) *cobra.Command {
	var feed metric.Feed
	cmd := &cobra.Command{
		Use:   "feed [NEIGHBOR]",
		Short: "Give the bundled metrics a reading of a link, or of the battery",
		Example: `  olsrd-go metric feed 10.0.0.2 --signal -78 --bitrate 6.5
  olsrd-go metric feed --battery 40`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if len(args) > 0 {
				if feed.Address, err = netip.ParseAddr(args[0]); err != nil {
					return usageError(cmd, fmt.Errorf("%q is not an IP address", args[0]))
				}
			}
			_, err = askPlugin[sdk.None](g, cmd, metric.Name, metric.CommandFeed, feed)
			return err
		},
	}
	number := func(dst **float64, name, usage string) {
		cmd.Flags().Func(name, usage, func(text string) error {
			value, err := strconv.ParseFloat(text, 64)
			if *dst = &value; err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
				return fmt.Errorf("%q is not a number", text)
			}
			return nil
		})
	}
	number(&feed.Signal, "signal", "the neighbour's signal in `DBM`")
	number(&feed.Bitrate, "bitrate", "the bit rate towards the neighbour in `MBIT/S`")
	number(&feed.Battery, "battery", "this node's charge in `PERCENT`")
	cmd.Flags().StringVar(&feed.Interface, "interface", "", "only the link on this node's interface `NAME`")
	return cmd
}
