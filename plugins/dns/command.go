package dns

import (
	"context"
	"net/netip"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// The commands for CallPlugin. Arguments and results are JSON.
const (
	// CommandAdd takes an Entry, which replaces any of that name, and returns its Listing.
	CommandAdd = "add"
	// CommandRemove takes an Entry, of which Name and Service matter.
	CommandRemove = "remove"
	// CommandList returns a List.
	CommandList = "list"
)

// Status says whether an entry is the one that the DNS answers with.
type Status string

// The statuses.
const (
	StatusOK Status = "ok"
	// StatusWon and StatusLost mean that several nodes claim the name.
	StatusWon  Status = "conflict-won"
	StatusLost Status = "conflict-lost"
	// StatusWaiting means that this node has no address yet.
	StatusWaiting Status = "waiting"
	// StatusUnverified means that the setting verified_names keeps the entry out.
	StatusUnverified Status = "unverified"
)

// Listing is an entry and where it is from. Its addresses are filled in.
type Listing struct {
	Entry
	Origin netip.Addr `json:"origin"`
	Source Source     `json:"source"`
	Status Status     `json:"status"`
	// Primary marks a node's own name.
	Primary bool `json:"primary,omitempty"`
	// Rival is the other node in a conflict.
	Rival netip.Addr `json:"rival,omitzero"`
}

// List is all that a node knows.
type List struct {
	Zone string `json:"zone"`
	// Name is this node's own.
	Name    string    `json:"name"`
	Entries []Listing `json:"entries"`
	// Dropped counts the bad entries that came from the mesh.
	Dropped uint64 `json:"dropped"`
}

func (p *plugin) Command(ctx context.Context, name string, arguments []byte, reply func([]byte, error)) {
	sdk.Commands{
		CommandAdd:    sdk.Func(p.add),
		CommandRemove: sdk.Action(p.remove),
		CommandList:   sdk.Getter(p.list),
	}.Run(ctx, name, arguments, reply)
}

// without returns the saved entries less that of e's name, unless the settings own it.
func (p *plugin) without(e Entry) (saved, error) {
	next := p.saved
	if e.Name != "" && e.key() == p.settings.Name {
		return next, status.Errorf(codes.FailedPrecondition, "%q is this node's own name; the setting name in [plugins.dns] changes it", e.Name)
	}
	if p.settings.configures(e.key()) {
		return next, status.Errorf(codes.FailedPrecondition, "%q comes from the setting hosts or services in [plugins.dns]; change it there", e.Name)
	}
	next.Entries = slices.DeleteFunc(slices.Clone(next.Entries), func(old Entry) bool { return old.key() == e.key() })
	return next, nil
}

// add publishes before it saves, so that an entry which the daemon refuses is not kept.
func (p *plugin) add(ctx context.Context, e Entry) (Listing, error) {
	e = e.normalized(p.settings.Zone)
	next, err := p.without(e)
	if err != nil {
		return Listing{}, err
	}
	if err := e.check(); err != nil {
		return Listing{}, status.Error(codes.InvalidArgument, err.Error())
	}
	next.Entries = append(next.Entries, e)
	if !p.self.IsValid() {
		return waiting(e), p.save(next)
	}
	c := p.ownClaim(e)
	if err := p.putRecord(ctx, c); err != nil {
		return Listing{}, err
	}
	if err := p.save(next); err != nil {
		p.publish(ctx)
		return Listing{}, err
	}
	p.adopt(c)
	return p.listing(p.publisher.own[e.key()]), nil
}

func (p *plugin) remove(ctx context.Context, e Entry) error {
	e = e.normalized(p.settings.Zone)
	next, err := p.without(e)
	if err != nil {
		return err
	}
	if len(next.Entries) == len(p.saved.Entries) {
		return p.notOurs(e)
	}
	if err := p.save(next); err != nil {
		return err
	}
	p.publish(ctx)
	return nil
}

func (p *plugin) notOurs(e Entry) error {
	if c := p.directory.winner(e.key()); c != nil {
		return status.Errorf(codes.NotFound, "%q belongs to the node %s; remove it there", e.key(), c.origin)
	}
	for _, own := range p.saved.Entries {
		if e.Service == "" && lowerASCII(own.Name) == e.Name {
			return status.Errorf(codes.NotFound, "%q is a service; name its type too, with --service %s", own.Name, own.Service)
		}
	}
	return status.Errorf(codes.NotFound, "this node has no entry %q; 'olsrd-go dns list' shows them", e.key())
}

func (p *plugin) list() List {
	list := List{Zone: p.settings.Zone, Name: p.settings.Name, Entries: []Listing{}, Dropped: p.dropped}
	if !p.self.IsValid() {
		if p.settings.Name != "" {
			list.Entries = append(list.Entries, waiting(Entry{Name: p.settings.Name}))
		}
		for _, e := range p.saved.Entries {
			list.Entries = append(list.Entries, waiting(e))
		}
	}
	for _, key := range p.directory.keys() {
		for _, c := range p.directory.claims[key] {
			if c.source == SourceLocal || !p.directory.outlived(c) {
				list.Entries = append(list.Entries, p.listing(c))
			}
		}
	}
	return list
}

func waiting(e Entry) Listing { return Listing{Entry: e, Source: SourceLocal, Status: StatusWaiting} }

func (p *plugin) listing(c *claim) Listing {
	l := Listing{Entry: c.Entry, Origin: c.origin, Source: c.source, Status: StatusOK, Primary: c.Primary}
	l.Addresses = c.addresses()
	if !p.admits(c) {
		l.Status = StatusUnverified
	} else if rival := p.directory.rival(c); rival != nil {
		l.Status, l.Rival = StatusLost, rival.origin
		if p.directory.winner(c.key()) == c {
			l.Status = StatusWon
		}
	}
	return l
}
