package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// footprint is what a spared node's daemon and plugins hold.
type footprint struct {
	node                            *node
	memory, descriptors, goroutines float64
}

// gauges bound how far one node's figure may rise. The allowances cover a heap
// between two collections, and a connection that has not closed yet.
var gauges = []struct {
	name             string
	of               func(footprint) float64
	share, allowance float64
}{
	{"anonymous memory, MiB", func(f footprint) float64 { return f.memory }, 0.25, 4},
	{"descriptors", func(f footprint) float64 { return f.descriptors }, 0, 3},
	{"goroutines of the daemon", func(f footprint) float64 { return f.goroutines }, 0, 6},
}

func (m *mesh) footprints(ctx context.Context) (all []footprint, err error) {
	for _, n := range m.spared() {
		usage, err := n.daemon.Usage()
		if err != nil {
			return nil, err
		}
		f := footprint{node: n, memory: float64(usage.Anonymous) / (1 << 20), descriptors: float64(usage.Descriptors)}
		err = n.ask(ctx, func(c *topoapi.Client) error {
			resp, err := c.GetStatus(ctx, &topoapi.GetStatusRequest{})
			f.goroutines = float64(resp.GetStatus().GetGoroutines())
			return err
		})
		if err != nil {
			return nil, err
		}
		all = append(all, f)
	}
	return all, nil
}

func compareFootprints(w io.Writer, before, after []footprint) error {
	var errs []error
	for _, g := range gauges {
		var sumBefore, sumAfter float64
		for i := range before {
			was, is := g.of(before[i]), g.of(after[i])
			sumBefore, sumAfter = sumBefore+was, sumAfter+is
			if is > was*(1+g.share)+g.allowance {
				errs = append(errs, fmt.Errorf("%v: %s rose from %.1f to %.1f", before[i].node, g.name, was, is))
			}
		}
		nodes := float64(len(before))
		fmt.Fprintf(w, "%s: %.1f a node after a third, %.1f at the end\n", g.name, sumBefore/nodes, sumAfter/nodes)
	}
	return errors.Join(errs...)
}
