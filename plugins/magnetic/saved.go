package magnetic

import (
	"slices"

	"github.com/olsrd-go/olsrd-go/plugins/magnetic/frame"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

var savedFile = sdk.File[saved]{Name: "instances.json", Version: 1}

// saved has the instances that last until they are withdrawn.
type saved struct {
	Instances []savedOffer `json:"instances"`
}

type savedOffer struct {
	ID frame.ID `json:"id"`
	Offer
}

func (p *plugin) restore(s saved) error {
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
	var s saved
	for _, o := range p.offers {
		if o.program == nil {
			s.Instances = append(s.Instances, savedOffer{o.ID, o.given})
		}
	}
	slices.SortFunc(s.Instances, func(a, b savedOffer) int { return a.ID.Compare(b.ID) })
	return savedFile.Save(p.host.Store, s)
}
