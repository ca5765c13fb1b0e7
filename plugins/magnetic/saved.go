package magnetic

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/olsrd-go/olsrd-go/plugins/magnetic/frame"
)

const (
	savedFile    = "instances.json"
	savedVersion = 1
)

// saved has the instances that last until they are withdrawn.
type saved struct {
	Version   int          `json:"version"`
	Instances []savedOffer `json:"instances"`
}

type savedOffer struct {
	ID frame.ID `json:"id"`
	Offer
}

// load refuses a file that it does not understand, rather than overwrite it.
func (p *plugin) load() error {
	data, err := p.host.Store.Load(savedFile)
	if err == nil {
		err = p.restore(data)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("read %s in the plugin's state directory: %w; repair the file, or remove it to start afresh", savedFile, err)
	}
	return nil
}

func (p *plugin) restore(data []byte) error {
	var s saved
	if err := json.Unmarshal(data, &s); err != nil {
		return err
	}
	if s.Version != savedVersion {
		return fmt.Errorf("it has version %d, and this olsrd-go knows version %d", s.Version, savedVersion)
	}
	for _, kept := range s.Instances {
		o, err := p.newOffer(kept.Offer, kept.ID)
		if err != nil {
			return err
		}
		p.offers[o.Type.ID()] = o
		p.planCheck(o, 0)
	}
	return nil
}

func (p *plugin) save() error {
	s := saved{Version: savedVersion}
	for _, o := range p.offers {
		if o.program == nil {
			s.Instances = append(s.Instances, savedOffer{o.ID, o.given})
		}
	}
	slices.SortFunc(s.Instances, func(a, b savedOffer) int { return a.ID.Compare(b.ID) })
	data, err := json.Marshal(s)
	if err == nil {
		err = p.host.Store.Save(savedFile, data)
	}
	if err != nil {
		return fmt.Errorf("save the instances: %w", err)
	}
	return nil
}
