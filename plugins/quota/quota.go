// Package quota is the plugin that limits how much each neighbour may have this
// node forward. The kernel does the counting and the dropping.
package quota

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/plugins/internal/linklayer"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const (
	// Name is the plugin's name.
	Name = "quota"
	// CommandList takes no arguments, and returns a list of Account as JSON.
	CommandList = "list"
)

// Plugin returns the quota plugin.
func Plugin() sdk.Plugin {
	return sdk.Plugin{Name: Name, New: func(text sdk.Settings) (sdk.Logic, error) {
		s, err := parseSettings(text)
		return &plugin{settings: s, links: map[linklayer.Peer]netip.Addr{}, warned: map[linklayer.MAC]time.Time{}}, err
	}}
}

type plugin struct {
	settings   settings
	host       *sdk.Host
	interfaces []string
	// links has the main address at the far end of each symmetric link, and macs
	// the hardware address, once that is known.
	links map[linklayer.Peer]netip.Addr
	macs  map[linklayer.Peer]linklayer.MAC

	usage map[linklayer.MAC]usage
	// warned has the time until which a sender's drops have been reported.
	warned map[linklayer.MAC]time.Time
}

// usage is what the kernel knows of one sender.
type usage struct {
	// offered counts the dropped bytes too, for the rest of the period.
	offered uint64
	rest    time.Duration
	// marked is for how long the kernel will remember that it dropped a packet.
	marked time.Duration
}

// Account is one sender's standing in its present period.
type Account struct {
	// Neighbor is a main address, and is missing for a sender that is no neighbour.
	Neighbor netip.Addr `json:"neighbor"`
	MAC      string     `json:"mac"`
	// Offered counts the bytes that it asked to have forwarded, dropped ones too.
	Offered uint64 `json:"offered_bytes"`
	// Budget is nil if there is no limit.
	Budget   *uint64 `json:"budget_bytes"`
	CutOff   bool    `json:"cut_off"`
	RenewsIn float64 `json:"renews_in_seconds"`
}

func (p *plugin) Start(ctx context.Context, host *sdk.Host) (*topoapi.WatchRequest, error) {
	p.host = host
	response, err := host.GetStatus(ctx, &topoapi.GetStatusRequest{})
	for _, iface := range response.GetStatus().GetInterfaces() {
		p.interfaces = append(p.interfaces, iface.GetName())
	}
	return &topoapi.WatchRequest{Kinds: []topoapi.EventKind{
		topoapi.EventLinkSymmetric,
		topoapi.EventLinkLost,
	}}, err
}

func (p *plugin) Handle(_ context.Context, event *topoapi.Event) error {
	link := event.GetLink()
	remote, _ := netip.ParseAddr(link.GetRemoteAddress())
	peer := linklayer.Peer{Interface: link.GetInterface(), Address: remote}
	switch event.GetKind() {
	case topoapi.EventSnapshotBegin:
		clear(p.links)
	case topoapi.EventLinkLost:
		delete(p.links, peer)
	case topoapi.EventLinkSymmetric:
		p.links[peer], _ = netip.ParseAddr(link.GetNeighbor())
		if !slices.Contains(p.interfaces, peer.Interface) { // a reload added it
			p.interfaces = append(p.interfaces, peer.Interface)
		}
	default:
	}
	return nil
}

// learn keeps the last hardware address of a link while the kernel has none.
func (p *plugin) learn(macs map[linklayer.Peer]linklayer.MAC) {
	for peer := range p.links {
		if mac, was := p.macs[peer]; was {
			macs[peer] = cmp.Or(macs[peer], mac)
		}
	}
	p.macs = macs
}

// policy is what the kernel should enforce now.
func (p *plugin) policy() policy {
	wanted := policy{interfaces: slices.Clone(p.interfaces), budget: p.settings.Budget, exceptions: map[linklayer.MAC]budget{}}
	for peer, mac := range p.macs {
		if b := cmp.Or(p.settings.exceptions[peer.Address], p.settings.exceptions[p.links[peer]]); b != nil {
			wanted.exceptions[mac] = *b
		}
	}
	return wanted
}

// review takes in the kernel's figures, and raises an event for each sender that
// has newly run out.
func (p *plugin) review(ctx context.Context, usages map[linklayer.MAC]usage) error {
	// slack keeps a mark that is about to lapse from being taken for a new one.
	const slack = pollInterval / 2
	p.usage = usages
	now, policy := p.host.Now(), p.policy()
	maps.DeleteFunc(p.warned, func(_ linklayer.MAC, until time.Time) bool { return now.After(until) })
	for mac, u := range usages {
		if _, known := p.warned[mac]; known || u.marked == 0 {
			continue
		}
		p.warned[mac] = now.Add(u.marked + slack)
		sender := "the sender " + mac.String()
		if neighbor := p.neighborAt(mac); neighbor.IsValid() {
			sender = fmt.Sprintf("neighbour %v (%v)", neighbor, mac)
		}
		text := fmt.Sprintf("%s has used up its quota of %d bytes in %v; nothing is forwarded for it until the period ends",
			sender, policy.budgetOf(mac).Bytes, p.settings.Period)
		if _, err := p.host.Warn(ctx, &topoapi.WarnRequest{Text: text}); err != nil {
			return err
		}
	}
	return nil
}

func (p *plugin) neighborAt(mac linklayer.MAC) netip.Addr {
	for peer, known := range p.macs {
		if known == mac {
			return p.links[peer]
		}
	}
	return netip.Addr{}
}

func (p *plugin) Command(ctx context.Context, name string, arguments []byte, reply func([]byte, error)) {
	sdk.Commands{
		CommandList: sdk.Getter(p.accounts),
	}.Run(ctx, name, arguments, reply)
}

// accounts lists the neighbours, and any other sender whose period is under way.
func (p *plugin) accounts() []Account {
	usages, policy := map[linklayer.MAC]usage{}, p.policy()
	for _, mac := range p.macs {
		usages[mac] = usage{}
	}
	maps.Copy(usages, p.usage)
	accounts := []Account{}
	for mac, u := range usages {
		a := Account{Neighbor: p.neighborAt(mac), MAC: mac.String(), Offered: u.offered, RenewsIn: u.rest.Seconds()}
		if b := policy.budgetOf(mac); !b.unlimited {
			a.Budget, a.CutOff = &b.Bytes, u.offered > b.Bytes
		}
		accounts = append(accounts, a)
	}
	slices.SortFunc(accounts, func(a, b Account) int { return cmp.Or(a.Neighbor.Compare(b.Neighbor), cmp.Compare(a.MAC, b.MAC)) })
	return accounts
}
