package ca

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/olsrd-go/olsrd-go/topoapi/pki"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// State is that of a certificate or a request.
type State string

// The states.
const (
	StateNone    State = "none"
	StatePending State = "pending"
	StateDenied  State = "denied"
	StateValid   State = "valid"
	StateExpired State = "expired"
	StateRevoked State = "revoked"
	// StateMoved means that the node's address is no longer the certified one.
	StateMoved State = "moved"
)

// Listing is a certificate or a request.
type Listing struct {
	Address netip.Addr `json:"address,omitzero"`
	Names   []string   `json:"names"`
	State   State      `json:"status"`
	// ID is a certificate's serial number, or a request's ID.
	ID      string    `json:"id,omitempty"`
	Expires time.Time `json:"expires,omitzero"`
}

// Status describes this node. Its Listing is the request if one waits, or else the certificate.
type Status struct {
	Listing
	// Problem is why the last request has had no success.
	Problem string `json:"problem,omitempty"`

	// Root is that of the authority which the node trusts, or else of the one that it has asked.
	Root        Fingerprint `json:"root,omitzero"`
	Trusted     bool        `json:"trusted"`
	Authority   netip.Addr  `json:"authority,omitzero"`
	IsAuthority bool        `json:"is_authority"`
	// ListNumber and MeshTime are the revocation list's.
	ListNumber uint64    `json:"list_number,omitempty"`
	MeshTime   time.Time `json:"mesh_time,omitzero"`
	// Directory holds the PEM files.
	Directory string `json:"directory,omitempty"`
}

// PEM is a certificate, with any intermediates after it.
type PEM struct {
	PEM string `json:"pem"`
	// Trusted is false if nothing vouches for the authority but its own announcement.
	Trusted bool `json:"trusted"`
}

func (c *claim) listing(state State) Listing {
	return Listing{Address: c.address, Names: append([]string{}, c.names...), State: state, ID: c.id}
}

func (b *bulletin) listing(id *pki.Identity) Listing {
	l := Listing{id.Address, append([]string{}, id.Names...), StateValid, id.Serial, id.NotAfter}
	if err := b.Holds(id); errors.Is(err, pki.ErrRevoked) {
		l.State = StateRevoked
	} else if err != nil {
		l.State = StateExpired
	}
	return l
}

func (p *plugin) directoryPath() string {
	dir, _ := p.host.Store.(sdk.DirStore)
	return string(dir)
}

func (p *plugin) status() Status {
	s := Status{
		Listing: Listing{Address: p.self, Names: []string{}, State: StateNone}, Problem: p.refusal,
		Root: p.settings.root, Trusted: p.trusted != nil, IsAuthority: p.authority != nil, Directory: p.directoryPath(),
	}
	if p.own != nil {
		if s.Listing = p.trusted.listing(p.own); p.saved.KeyRevoked {
			s.State = StateRevoked
		} else if s.State == StateValid && p.own.Address != p.self {
			s.State = StateMoved
		}
	}
	if w := p.saved.Waiting; w != nil {
		s.Listing, s.Root = Listing{Address: p.self, Names: []string{}, State: StatePending, ID: requestID(w.CSR)}, w.Root
	}
	if a := p.attempt; a != nil && a.failure != nil {
		s.Problem = a.failure.Error()
	}
	if b, err := p.find(s.Root); err == nil {
		s.Root, s.Authority, s.ListNumber, s.MeshTime = b.root, b.address, b.List.Number.Uint64(), b.Time()
	}
	return s
}

func (p *plugin) list(context.Context, sdk.None) ([]Listing, error) {
	list := []Listing{}
	b, err := p.find(p.settings.root)
	if err != nil {
		return list, nil
	}
	for _, id := range byAddress(p.certificates(b)) {
		list = append(list, b.listing(id))
	}
	if p.authority != nil {
		for _, c := range p.authority.pending {
			list = append(list, c.listing(StatePending))
		}
	}
	return list, nil
}

func (p *plugin) root(context.Context, sdk.None) (PEM, error) {
	b, err := p.find(p.settings.root)
	if err != nil {
		return PEM{}, err
	}
	return PEM{string(b.rootPEM()), p.trusted != nil}, nil
}

// certificate prints none that has ceased to hold: a script would go on to use it.
func (p *plugin) certificate(_ context.Context, t Target) (PEM, error) {
	b, err := p.find(p.settings.root)
	if err != nil {
		return PEM{}, err
	}
	if t.Target == "" {
		t.Target = p.self.String()
	}
	err = fmt.Errorf("no certificate of %q is known here; 'olsrd-go ca list' shows those that are", t.Target)
	for _, id := range byAddress(p.certificates(b)) {
		if !t.names(b.zone, id.Serial, id.Address, id.Names) {
			continue
		}
		if err = b.Holds(id); err == nil {
			return PEM{string(b.chainPEM(id)), p.trusted != nil}, nil
		}
		err = fmt.Errorf("%v: %w; that node needs a new one", id.Address, err)
	}
	return PEM{}, err
}
