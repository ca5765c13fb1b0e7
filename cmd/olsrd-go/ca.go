package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/olsrd-go/olsrd-go/plugins/ca"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

func newCACommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{Use: "ca", Short: "Manage the mesh's certificates"}
	cmd.AddCommand(
		newCAInitCommand(g), newCATokenCommand(g), newCAEnrollCommand(g),
		newCADecision(g, ca.CommandApprove, "Give a waiting node its certificate"),
		newCADecision(g, ca.CommandDeny, "Refuse a waiting node"),
		newCADecision(g, ca.CommandRevoke, "Revoke a node's certificate, and free its address and names"),
		newCAPEMCommand(g, ca.CommandCert, "cert [ADDRESS|NAME]", "Print a node's certificate, or this one's, in PEM", cobra.MaximumNArgs(1)),
		newCAPEMCommand(g, ca.CommandRoot, "root", "Print the root certificate in PEM", cobra.NoArgs),
		newCAStatusCommand(g, ca.CommandStatus, "Show this node's certificate and authority"),
		newCAStatusCommand(g, ca.CommandForget, "Leave the authority: delete this node's key, certificate and root"),
		newCAListCommand(g),
	)
	return cmd
}

func newCADecision(g *globals, command, short string) *cobra.Command {
	cmd := &cobra.Command{Use: command + " ADDRESS|NAME|ID", Short: short, Args: cobra.ExactArgs(1)}
	p := newPrinter(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		l, err := askPlugin[ca.Listing](g, cmd, ca.Name, command, ca.Target{Target: args[0]})
		if err != nil {
			return err
		}
		return printCertificates(p, []ca.Listing{l})
	}
	return cmd
}

func newCAListCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "Show the certificates and, on the authority, the waiting requests", Args: cobra.NoArgs}
	p := newPrinter(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		list, err := askPlugin[[]ca.Listing](g, cmd, ca.Name, ca.CommandList, sdk.None{})
		if err != nil {
			return err
		}
		return printCertificates(p, list)
	}
	return cmd
}

func printCertificates(p *printer, list []ca.Listing) error {
	return printList(p, list, "ADDRESS NAMES STATUS EXPIRES ID", func(l ca.Listing) []string {
		return []string{l.Address.String(), strings.Join(l.Names, ","), string(l.State), dateText(l.Expires), l.ID}
	})
}

func dateText(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format(time.RFC3339)
}

func newCAPEMCommand(g *globals, command, use, short string, args cobra.PositionalArgs) *cobra.Command {
	return &cobra.Command{Use: use, Short: short, Args: args, RunE: func(cmd *cobra.Command, args []string) error {
		result, err := askPlugin[ca.PEM](g, cmd, ca.Name, command, ca.Target{Target: strings.Join(args, "")})
		if err != nil {
			return err
		}
		if !result.Trusted {
			fmt.Fprintln(cmd.ErrOrStderr(), "warning: anyone could have announced this authority; enrol this node, or set root in [plugins.ca]")
		}
		_, err = fmt.Fprint(cmd.OutOrStdout(), result.PEM)
		return err
	}}
}

func newCAStatusCommand(g *globals, command, short string) *cobra.Command {
	cmd := &cobra.Command{Use: command, Short: short, Args: cobra.NoArgs}
	p := newPrinter(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		s, err := askPlugin[ca.Status](g, cmd, ca.Name, command, sdk.None{})
		if err != nil {
			return err
		}
		if command == ca.CommandForget {
			fmt.Fprintf(cmd.ErrOrStderr(), "If this node had a certificate, run 'olsrd-go ca revoke %v' on the authority; until then others keep its last signed records.\n", s.Address)
		}
		return printCAStatus(p, s)
	}
	return cmd
}

func printCAStatus(p *printer, s ca.Status) error {
	if p.json {
		return p.encode(s, "  ")
	}
	rows := [][]string{{"certificate", string(s.State)}}
	add := func(label, value string) {
		if value != "" {
			rows = append(rows, []string{label, value})
		}
	}
	if s.ID != "" {
		add("address", s.Address.String())
	}
	add("names", strings.Join(s.Names, ","))
	add("id", s.ID)
	add("expires", dateText(s.Expires))
	add("problem", s.Problem)
	if s.Authority.IsValid() {
		add("authority", s.Authority.String())
	}
	if !s.Root.IsZero() {
		add("root", s.Root.String())
		add("trusted", fmt.Sprint(s.Trusted))
	}
	if s.Trusted {
		add("revocations", fmt.Sprintf("list %d of %s", s.ListNumber, dateText(s.MeshTime)))
		add("files", fmt.Sprintf("%s/{%s,%s,%s,%s}", s.Directory, ca.KeyFile, ca.CertificateFile, ca.RootFile, ca.ListFile))
	}
	return p.table(rows)
}
