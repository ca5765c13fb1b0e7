package group

import "github.com/olsrd-go/olsrd-go/topoapi/sdk"

var savedFile = sdk.File[saved]{Name: "rulings.json", Version: 1}

// saved is what a leader keeps across restarts.
type saved struct {
	Group   string  `json:"group"`
	Rulings rulings `json:"rulings"`
}

// load refuses a damaged file, since to start without it would let the expelled back in.
func (p *plugin) load() error {
	return savedFile.Load(p.host.Store, func(s saved) error {
		p.past = &charter{standing: standing{Group: s.Group}, Rulings: s.Rulings}
		return nil
	})
}

func (p *plugin) save(r rulings) error {
	return savedFile.Save(p.host.Store, saved{p.charter.Group, r})
}
