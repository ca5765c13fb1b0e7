package dns

import (
	"net/netip"

	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

var savedFile = sdk.File[saved]{Name: "entries.json", Version: 1}

// saved is what outlasts a restart.
type saved struct {
	life
	// Address is the node's last main address.
	Address netip.Addr `json:"address,omitzero"`
	// Entries are those added at run time.
	Entries []Entry `json:"entries"`
}

func (p *plugin) load() error {
	p.saved = saved{life: life{Node: p.host.Rand.Uint32() | 1}}
	return savedFile.Load(p.host.Store, func(s saved) error {
		for _, e := range s.Entries {
			if err := e.check(); err != nil {
				return err
			}
		}
		p.saved = s
		return nil
	})
}

// save makes next the saved state, unless it cannot be stored.
func (p *plugin) save(next saved) error {
	err := savedFile.Save(p.host.Store, next)
	if err == nil {
		p.saved = next
	}
	return err
}
