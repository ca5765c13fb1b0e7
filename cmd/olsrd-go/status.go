package main

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

func showStatus(ctx context.Context, c *topoapi.Client, p *printer) error {
	resp, err := c.GetStatus(ctx, &topoapi.GetStatusRequest{})
	if err != nil {
		return err
	}
	if p.json {
		return p.encode(objectOf(resp.Status).flatten(), "  ")
	}
	s := resp.Status
	return cmp.Or(
		p.table(statusSummary(s)),
		printSection(p, s.GetInterfaces(), "INTERFACE UP ADDRESS MTU MODE", func(i *topoapi.Interface) []string {
			return cellsOf(i.Name, i.Up, i.Address, i.Mtu, i.Mode)
		}),
		printSection(p, s.GetKeys(), "KEY USED-BY NOT-USED-BY", func(k *topoapi.AuthenticationKey) []string {
			return cellsOf(k.Number, k.UsedBy, k.NotUsedBy)
		}),
		printSection(p, s.GetTraffic(), "MESSAGE SENT SENT-BYTES RECEIVED RECEIVED-BYTES", func(t *topoapi.Traffic) []string {
			return cellsOf(t.Name, t.Sent, t.SentBytes, t.Received, t.ReceivedBytes)
		}),
		printSection(p, s.GetDrops(), "DROPPED REASON", func(d *topoapi.Drop) []string {
			return cellsOf(d.Count, d.Reason)
		}),
	)
}

func statusSummary(s *topoapi.Status) [][]string {
	id := s.GetIdentity()
	return [][]string{
		cellsOf("Address:", cmp.Or(id.GetAddress(), "none yet; no interface is up")),
		cellsOf("Version:", s.GetVersion()),
		cellsOf("Uptime:", s.GetUptime().AsDuration().Round(time.Second)),
		cellsOf("Dialect:", id.GetDialect()),
		cellsOf("IP version:", id.GetIpVersion()),
		cellsOf("Willingness:", s.GetWillingness()),
		cellsOf("Relay:", s.GetRelay()),
		cellsOf("Authentication:", s.GetAuthentication()),
		cellsOf("Carriage:", s.GetCarriage()),
		cellsOf("TC interval:", s.GetTcInterval().AsDuration()),
		cellsOf("Router:", cmp.Or(s.GetRouter(), "none; see 'olsrd-go plugin list'")),
		cellsOf("Neighbors:", s.GetNeighbors()),
		cellsOf("Nodes:", s.GetNodes()),
		cellsOf("Routes:", fmt.Sprintf("%d wanted, %d installed", s.GetRoutesWanted(), s.GetRoutesInstalled())),
	}
}

// printSection prints a further table, if it has rows.
func printSection[Row any](p *printer, rows []Row, header string, cells func(Row) []string) error {
	if len(rows) == 0 {
		return nil
	}
	fmt.Fprintln(p.cmd.OutOrStdout())
	return printList(p, rows, header, cells)
}
