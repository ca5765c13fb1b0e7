package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/internal/textfile"
	"github.com/olsrd-go/olsrd-go/plugins/ca"
	"github.com/olsrd-go/olsrd-go/plugins/dns"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const nameFlagUsage = "certify this `NAME` in the zone; may be repeated (default: the node's name in the dns plugin)"

func newCAInitCommand(g *globals) *cobra.Command {
	var args ca.Init
	var chainFiles []string
	var keyFile string
	cmd := &cobra.Command{
		Use: "init", Short: "Make this node the mesh's authority", Args: cobra.NoArgs,
		Example: "  olsrd-go ca init\n  olsrd-go ca init --cert intermediate.pem --cert root.pem --key intermediate-key.pem",
	}
	p := newPrinter(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		if keyFile != "" {
			if args.Chain, err = readPEM(chainFiles...); err != nil {
				return err
			}
			if args.Key, err = readPEM(keyFile); err != nil {
				return err
			}
		}
		names, zone, err := g.meshName(cmd, args.Names)
		if err != nil {
			return err
		}
		args.Names, args.Zone = names, cmp.Or(args.Zone, zone)
		s, err := askPlugin[ca.Status](g, cmd, ca.Name, ca.CommandInit, args)
		if err != nil {
			return err
		}
		return printCAStatus(p, s)
	}
	flags := cmd.Flags()
	flags.StringArrayVar(&args.Names, "name", nil, nameFlagUsage)
	flags.StringVar(&args.Zone, "zone", "", "the `ZONE` of all certified names (default: the dns plugin's, or mesh)")
	flags.StringArrayVar(&chainFiles, "cert", nil, "issue with the intermediate in this `FILE`, followed by its chain up to the root; may be repeated")
	flags.StringVar(&keyFile, "key", "", "the `FILE` with the intermediate's private key")
	cmd.MarkFlagsRequiredTogether("cert", "key")
	return cmd
}

func readPEM(files ...string) (string, error) {
	var all strings.Builder
	for _, file := range files {
		text, err := textfile.Read(file)
		if err != nil {
			return "", err
		}
		fmt.Fprintf(&all, "%s\n", text)
	}
	return all.String(), nil
}

// meshName returns the dns plugin's zone, and the names given or else the node's own.
// Without that plugin a node has neither.
func (g *globals) meshName(cmd *cobra.Command, given []string) (names []string, zone string, err error) {
	list, err := askPlugin[dns.List](g, cmd, dns.Name, dns.CommandList, sdk.None{})
	switch {
	case len(given) > 0:
		return given, list.Zone, nil
	case status.Code(err) == codes.FailedPrecondition:
		return nil, "", fmt.Errorf("%w; start it, or give this node's name with --name", err)
	case err != nil && status.Code(err) != codes.NotFound:
		return nil, "", err
	}
	return strings.Fields(list.Name), list.Zone, nil
}

func newCATokenCommand(g *globals) *cobra.Command {
	var args ca.TokenRequest
	cmd := &cobra.Command{Use: "token", Short: "Print a token with which one node can enrol", Args: cobra.NoArgs}
	p := newPrinter(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if args.Life <= 0 {
			return usageError(cmd, errors.New("--ttl must be positive, such as 30m"))
		}
		t, err := askPlugin[ca.Token](g, cmd, ca.Name, ca.CommandToken, args)
		if err != nil {
			return err
		}
		return p.line(t, t.Token)
	}
	flags := cmd.Flags()
	flags.DurationVar(&args.Life, "ttl", ca.DefaultTokenLife, "the `DURATION` after which the token expires")
	flags.StringArrayVar(&args.Names, "name", nil, "allow only this `NAME`; may be repeated")
	flags.Func("address", "allow only the node with this main `ADDRESS`", func(text string) (err error) {
		args.Address, err = netip.ParseAddr(text)
		return err
	})
	return cmd
}

func newCAEnrollCommand(g *globals) *cobra.Command {
	var args ca.Enroll
	cmd := &cobra.Command{
		Use: "enroll [TOKEN]", Short: "Get a certificate for this node", Args: cobra.MaximumNArgs(1),
		Long: "Get a certificate for this node's main address and name. Without a token, the request\n" +
			"waits for 'olsrd-go ca approve' on the authority. A TOKEN of - is read from standard input.",
	}
	p := newPrinter(cmd)
	cmd.RunE = func(cmd *cobra.Command, tokens []string) (err error) {
		if args.Token = strings.Join(tokens, ""); args.Token == "-" {
			text, err := readPayload(cmd, nil)
			if err != nil {
				return err
			}
			args.Token = string(text)
		}
		if len(tokens) > 0 && args.Token == "" {
			return usageError(cmd, errors.New("the token is empty; give the line that 'olsrd-go ca token' printed"))
		}
		if args.Names, _, err = g.meshName(cmd, args.Names); err != nil {
			return err
		}
		s, err := askPlugin[ca.Status](g, cmd, ca.Name, ca.CommandEnroll, args)
		if err != nil {
			return err
		}
		if s.State == ca.StatePending {
			defer fmt.Fprintf(cmd.ErrOrStderr(), "On %v, check that 'olsrd-go ca status' shows this root, and run: olsrd-go ca approve %s\n", s.Authority, s.ID)
		}
		return printCAStatus(p, s)
	}
	cmd.Flags().StringArrayVar(&args.Names, "name", nil, nameFlagUsage)
	cmd.Flags().Func("root", "ask only the authority with this `FINGERPRINT`", func(text string) error { return args.Root.UnmarshalText([]byte(text)) })
	return cmd
}
