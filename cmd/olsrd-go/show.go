package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

func newShowCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{Use: "show", Short: "Print one of the daemon's tables"}
	cmd.AddCommand(
		newReport(g, "status", "This node, its interfaces and its counters", showStatus),
		newReport(g, "links", "Links to neighbours' interfaces, and their quality", showLinks),
		newReport(g, "neighbors", "Neighbours, and who relays for whom", showNeighbors),
		newShowTopology(g),
		newReport(g, "routes", "The router's routes, and whether the kernel has them", showRoutes),
		newReport(g, "services", "Services with a publisher, a listener or traffic here", showServices),
		newShowRecords(g),
	)
	return cmd
}

// reportFunc asks the daemon for something and prints it.
type reportFunc func(context.Context, *topoapi.Client, *printer) error

func newReport(g *globals, use, short string, report reportFunc) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Args: cobra.ExactArgs(0)}
	p := newPrinter(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		return g.query(cmd, func(ctx context.Context, c *topoapi.Client) error { return report(ctx, c, p) })
	}
	return cmd
}

func showLinks(ctx context.Context, c *topoapi.Client, p *printer) error {
	resp, err := c.ListLinks(ctx, &topoapi.ListLinksRequest{})
	if err != nil {
		return err
	}
	return printMessages(p, resp.Links, "INTERFACE LOCAL REMOTE NEIGHBOR STATE LQ NLQ MEASURED ADVERTISED OVERRIDE", func(l *topoapi.Link) []string {
		return cellsOf(l.Interface, l.LocalAddress, l.RemoteAddress, l.Neighbor, l.State, l.Lq, l.Nlq, l.MeasuredCost, l.Cost, l.Override)
	})
}

func showNeighbors(ctx context.Context, c *topoapi.Client, p *printer) error {
	resp, err := c.ListNeighbors(ctx, &topoapi.ListNeighborsRequest{})
	if err != nil {
		return err
	}
	return printMessages(p, resp.Neighbors, "ADDRESS SYMMETRIC MPR SELECTOR WILLINGNESS NATIVE TWO-HOP", func(n *topoapi.Neighbor) []string {
		return cellsOf(n.Address, n.Symmetric, n.Mpr, n.Selector, n.Willingness, n.Native, len(n.TwoHop))
	})
}

func newShowTopology(g *globals) *cobra.Command {
	var byNode bool
	cmd := newReport(g, "topology", "Every advertised edge of the mesh", func(ctx context.Context, c *topoapi.Client, p *printer) error {
		resp, err := c.ListTopology(ctx, &topoapi.ListTopologyRequest{})
		if err != nil {
			return err
		}
		if !byNode {
			return printEdges(p, resp.Originators)
		}
		return printMessages(p, resp.Originators, "ADDRESS ANSN EDGES ALIASES PREFIXES", func(o *topoapi.Originator) []string {
			return cellsOf(o.Address, o.Ansn, len(o.Edges), o.Aliases, o.Prefixes)
		})
	})
	cmd.Flags().BoolVar(&byNode, "nodes", false, "print a row for each node, with its aliases and prefixes")
	return cmd
}

// advertisedEdge is an edge together with its near end.
type advertisedEdge struct {
	originator string
	*topoapi.Edge
}

func (e advertisedEdge) MarshalJSON() ([]byte, error) {
	return append(object{{"originator", e.originator}}, objectOf(e.Edge)...).MarshalJSON()
}

func printEdges(p *printer, originators []*topoapi.Originator) error {
	var edges []advertisedEdge
	for _, o := range originators {
		for _, edge := range o.Edges {
			edges = append(edges, advertisedEdge{o.Address, edge})
		}
	}
	return printList(p, edges, "ORIGINATOR NEIGHBOR LQ NLQ COST", func(e advertisedEdge) []string {
		return cellsOf(e.originator, e.Neighbor, e.Lq, e.Nlq, e.Cost)
	})
}

func showRoutes(ctx context.Context, c *topoapi.Client, p *printer) error {
	resp, err := c.ListRoutes(ctx, &topoapi.ListRoutesRequest{})
	if err != nil {
		return err
	}
	return printMessages(p, resp.Routes, "DESTINATION NEXT-HOP INTERFACE HOPS COST ORIGINATOR INSTALLED", func(r *topoapi.Route) []string {
		return cellsOf(r.Destination, r.NextHop, r.Interface, r.Hops, r.Cost, r.Originator, r.Installed)
	})
}

func showServices(ctx context.Context, c *topoapi.Client, p *printer) error {
	resp, err := c.ListServices(ctx, &topoapi.ListServicesRequest{})
	if err != nil {
		return err
	}
	const header = "ID LISTENERS SENT SENT-BYTES RECEIVED RECEIVED-BYTES THROTTLED PRIORITY PUBLISHER"
	return printMessages(p, resp.Services, header, func(s *topoapi.Service) []string {
		var priority string
		if s.Registration != nil {
			priority = word(s.Registration.Priority)
		}
		return cellsOf(s.Id, s.Listeners, s.Sent, s.SentBytes, s.Received, s.ReceivedBytes, s.Throttled, priority, s.Publisher)
	})
}

func newShowRecords(g *globals) *cobra.Command {
	req := &topoapi.ListRecordsRequest{}
	cmd := newReport(g, "records [SERVICE]", "The records of every node", func(ctx context.Context, c *topoapi.Client, p *printer) error {
		records, err := topoapi.AllRecords(ctx, c, req)
		if err != nil {
			return err
		}
		return printMessages(p, records, "SERVICE ORIGIN KEY VERIFIED SIZE VALUE", func(r *topoapi.Record) []string {
			return cellsOf(r.Service, r.Origin, r.Key, r.Verified, len(r.Value), abridge(dataText(r.Value)))
		})
	})
	cmd.Flags().StringVar(&req.Origin, "origin", "", "print only the records of the node with this main `ADDRESS`")
	cmd.Flags().BoolVar(&req.VerifiedOnly, "verified", false, "leave out records that their origin did not sign")
	cmd.Args = cobra.MaximumNArgs(1)
	cmd.PreRunE = func(_ *cobra.Command, args []string) (err error) {
		if len(args) > 0 {
			req.Service, err = parseService(args[0])
		}
		return err
	}
	return cmd
}
