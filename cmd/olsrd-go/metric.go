package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/olsrd-go/olsrd-go/internal/config/document"
	"github.com/olsrd-go/olsrd-go/plugins/metric"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

func newMetricCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{Use: "metric", Short: "Choose what sets the costs of this node's links"}
	cmd.AddCommand(
		newReport(g, "list", "The bundled and installed metrics, and which is in use", listMetrics),
		newSlowOrder(g, "use NAME", "Swap the metric, at once and lastingly", useMetric),
		newMetricFeedCommand(g),
	)
	return cmd
}

type metricRow struct {
	Name      string `json:"name"`
	InUse     bool   `json:"in_use"`
	Installed bool   `json:"installed"`
	Summary   string `json:"summary"`
}

func fetchMetrics(ctx context.Context, c *topoapi.Client) ([]metricRow, error) {
	status, err := c.GetStatus(ctx, &topoapi.GetStatusRequest{})
	if err != nil {
		return nil, err
	}
	listed, err := c.ListPlugins(ctx, &topoapi.ListPluginsRequest{})
	if err != nil {
		return nil, err
	}
	var bundled, installed []metricRow
	current := status.GetStatus().GetMetric()
	for _, p := range listed.GetPlugins() {
		if !p.GetNeeds().GetSetCosts() {
			continue
		}
		row := metricRow{Name: p.GetName(), Installed: true, Summary: "installed, version " + p.GetVersion()}
		if row.InUse = p.GetState() == topoapi.PluginState_PLUGIN_STATE_RUNNING; row.InUse {
			current = ""
		} else if p.GetError() != "" {
			row.Summary += ": " + p.GetError()
		}
		installed = append(installed, row)
	}
	for _, choice := range metric.Choices() {
		bundled = append(bundled, metricRow{Name: choice.Name, InUse: choice.Name == current, Summary: choice.Summary})
	}
	return append(bundled, installed...), nil
}

func listMetrics(ctx context.Context, c *topoapi.Client, p *printer) error {
	rows, err := fetchMetrics(ctx, c)
	if err != nil {
		return err
	}
	return printList(p, rows, "NAME IN-USE SUMMARY", func(r metricRow) []string { return cellsOf(r.Name, r.InUse, r.Summary) })
}

func useMetric(ctx context.Context, c *topoapi.Client, name string) error {
	rows, err := fetchMetrics(ctx, c)
	if err != nil {
		return err
	}
	var names []string
	for _, row := range rows {
		names = append(names, row.Name)
	}
	i := slices.Index(names, strings.ToLower(name))
	if i < 0 {
		return fmt.Errorf("there is no metric %q; %s", name, document.Suggest(name, names))
	}
	if rows[i].Installed {
		return startPlugin(ctx, c, names[i])
	}
	plugin := metric.Plugin().Name
	if err := startPlugin(ctx, c, plugin); err != nil {
		return err
	}
	_, err = sdk.Call[sdk.None](ctx, c, plugin, metric.CommandUse, metric.Use{Name: names[i]})
	return err
}
