package main

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/olsrd-go/olsrd-go/plugins/dns"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

func newDNSCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{Use: "dns", Short: "Manage the mesh's names and services"}
	cmd.AddCommand(newDNSAddCommand(g), newDNSRemoveCommand(g), newDNSListCommand(g))
	return cmd
}

func newDNSAddCommand(g *globals) *cobra.Command {
	var entry dns.Entry
	cmd := &cobra.Command{
		Use:   "add NAME [ADDRESS...]",
		Short: "Announce a name or a service, until it is removed",
		Long:  "Announce a name or a service, until it is removed.\nA name without addresses is a further name of this node.",
		Example: `  olsrd-go dns add wiki
  olsrd-go dns add printer 192.0.2.7
  olsrd-go dns add "Front desk" --service _sip._udp --port 5060
  olsrd-go dns add Laser --service _ipp._tcp --port 631 --host printer --txt rp=ipp/print`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			entry.Name = args[0]
			for _, text := range args[1:] {
				addr, err := netip.ParseAddr(text)
				if err != nil {
					return usageError(cmd, fmt.Errorf("%q is not an IP address", text))
				}
				entry.Addresses = append(entry.Addresses, addr)
			}
			added, err := askPlugin[dns.Listing](g, cmd, dns.Name, dns.CommandAdd, entry)
			if err != nil {
				return err
			}
			if added.Status == dns.StatusUnverified {
				fmt.Fprintf(cmd.ErrOrStderr(), "warning: verified_names is set, and this node's certificate does not cover %q; see 'olsrd-go ca enroll --help'\n", added.Name)
			}
			warnOfConflict(cmd, added)
			return nil
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&entry.Service, "service", "", "announce a service of this `TYPE`, such as _sip._udp")
	flags.Uint16Var(&entry.Port, "port", 0, "the service's `PORT`")
	flags.StringVar(&entry.Host, "host", "", "the service's host, as a `NAME` in the zone or an address (default this node)")
	flags.StringArrayVar(&entry.TXT, "txt", nil, "a `KEY=VALUE` for the service's TXT record; may be repeated")
	return cmd
}

func warnOfConflict(cmd *cobra.Command, l dns.Listing) {
	if !l.Rival.IsValid() {
		return
	}
	winner := "this node's"
	if l.Status == dns.StatusLost {
		winner = "that node's"
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "warning: conflict: the node %s claims %q too, and %s entry wins; rename one of the two\n", l.Rival, l.Name, winner)
}

func newDNSRemoveCommand(g *globals) *cobra.Command {
	var entry dns.Entry
	cmd := &cobra.Command{
		Use:   "remove NAME",
		Short: "Withdraw a name or a service that was added on this node",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			entry.Name = args[0]
			_, err := askPlugin[sdk.None](g, cmd, dns.Name, dns.CommandRemove, entry)
			return err
		},
	}
	cmd.Flags().StringVar(&entry.Service, "service", "", "withdraw the service of this `TYPE`")
	return cmd
}

func newDNSListCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "Show every name and service in the mesh", Args: cobra.NoArgs}
	p := newPrinter(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		list, err := askPlugin[dns.List](g, cmd, dns.Name, dns.CommandList, sdk.None{})
		if err != nil {
			return err
		}
		if list.Dropped > 0 {
			defer fmt.Fprintf(cmd.ErrOrStderr(), "bad entries dropped: %d; the daemon's log has examples\n", list.Dropped)
		}
		return printList(p, list.Entries, "NAME SERVICE TARGET ORIGIN SOURCE STATUS", func(l dns.Listing) []string {
			origin, _ := l.Origin.MarshalText() // empty while there is none
			name := l.Name
			if l.Service == "" {
				name += "." + list.Zone
			}
			return []string{name, l.Service, dnsTarget(l), string(origin), string(l.Source), string(l.Status)}
		})
	}
	return cmd
}

func dnsTarget(l dns.Listing) string {
	if l.Service != "" {
		origin, _ := l.Origin.MarshalText()
		return net.JoinHostPort(cmp.Or(l.Host, string(origin)), strconv.Itoa(int(l.Port)))
	}
	var addresses []string
	for _, addr := range l.Addresses {
		addresses = append(addresses, addr.String())
	}
	return strings.Join(addresses, ",")
}
