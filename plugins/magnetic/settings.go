package magnetic

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/olsrd-go/olsrd-go/plugins/magnetic/advert"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic/frame"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// settings shape the instances that this node provides, by type.
type settings map[frame.ID]typeSettings

type typeSettings struct {
	shape   advert.Shape
	address netip.Addr
}

type typeTable struct {
	Exponent  *float64 `toml:"exponent"`
	Halving   bool     `toml:"halving"`
	Threshold float64  `toml:"threshold"`
	Load      float64  `toml:"load"`
	Address   string   `toml:"address"`
}

func parseSettings(text sdk.Settings) (settings, error) {
	var file struct {
		Types map[string]typeTable `toml:"types"`
	}
	if err := text.Decode(&file); err != nil {
		return nil, err
	}
	s := settings{}
	var errs []error
	for _, name := range slices.Sorted(maps.Keys(file.Types)) {
		note := func(key string, err error) {
			if err != nil {
				errs = append(errs, &sdk.SettingError{Key: "types." + name + key, Problem: err.Error()})
			}
		}
		t, err := advert.ParseType(name)
		if _, repeated := s[t.ID()]; repeated && err == nil {
			err = fmt.Errorf("the type %s has a table already; join the two", t)
		}
		note("", err)
		shape := file.Types[name].shape()
		key, err := shape.Check()
		note("."+key, err)
		address, err := parseAddress(file.Types[name].Address)
		note(".address", err)
		s[t.ID()] = typeSettings{shape, address}
	}
	return s, errors.Join(errs...)
}

func (t typeTable) shape() advert.Shape {
	shape := advert.Shape{Halving: t.Halving, Threshold: t.Threshold, Load: t.Load}
	if t.Exponent != nil {
		shape.Exponent = *t.Exponent
	} else if !t.Halving {
		shape.Exponent = 1
	}
	return shape
}

func parseAddress(text string) (addr netip.Addr, err error) {
	if addr.UnmarshalText([]byte(text)) != nil {
		return addr, fmt.Errorf(`%q is not an IP address, such as "10.99.0.1"`, text)
	}
	return addr, advert.CheckAddress(addr)
}

// apply gives an offer what the settings say of its type.
func (s settings) apply(o *offer) {
	own, ok := s[o.Type.ID()]
	if !ok {
		own.shape = typeTable{}.shape()
	}
	o.Shape, o.Address = own.shape, cmp.Or(o.given.Address, own.address)
}

func (p *plugin) Reconfigure(ctx context.Context, text sdk.Settings) error {
	s, err := parseSettings(text)
	if err != nil {
		return err
	}
	p.settings = s
	for _, o := range p.offers {
		s.apply(o)
	}
	p.advertiseAll(ctx)
	p.releaseUnused(ctx)
	return nil
}
