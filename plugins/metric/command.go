package metric

import (
	"context"
	"errors"
	"fmt"
	"net/netip"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// The plugin's commands. Their arguments are JSON, and they return nothing.
const (
	// CommandUse takes a Use.
	CommandUse = "use"
	// CommandFeed takes a Feed.
	CommandFeed = "feed"
)

// Use switches to another metric, until the next Use or a change of the setting.
type Use struct {
	Name string `json:"name"`
}

// Feed has readings from a program that knows the hardware.
type Feed struct {
	// Battery is the charge left, in percent.
	Battery *float64 `json:"battery,omitempty"`

	// Address is a neighbour's main address, for all links to it, or that of one
	// of its interfaces. Interface is this node's, and may be left out.
	Address   netip.Addr `json:"address,omitzero"`
	Interface string     `json:"interface,omitempty"`
	// Signal is in dBm, and Bitrate in Mbit/s.
	Signal  *float64 `json:"signal,omitempty"`
	Bitrate *float64 `json:"bitrate,omitempty"`
}

func (p *plugin) Command(ctx context.Context, name string, arguments []byte, reply func([]byte, error)) {
	sdk.Commands{
		CommandUse:  sdk.Action(p.use),
		CommandFeed: sdk.Action(p.feed),
	}.Run(ctx, name, arguments, reply)
}

func (p *plugin) use(ctx context.Context, use Use) error {
	choice, err := choose(use.Name)
	if err != nil {
		return status.Error(codes.InvalidArgument, err.Error())
	}
	// Energy has its reserve, which needs no costs.
	if p.identity.GetDialect() == topoapi.Dialect_DIALECT_RFC3626 && choice.factor != nil && choice.Name != energy {
		return status.Errorf(codes.FailedPrecondition, "the dialect rfc3626 cannot advertise costs, so %s would change nothing", choice.Name)
	}
	if err := p.save(choice); err != nil {
		return err
	}
	p.current, p.handed = choice, nil
	for _, l := range p.links {
		l.factor = average{}
	}
	if choice.Name == etx {
		err = p.setCosts(ctx, &topoapi.SetLinkCostsRequest{Metric: etx})
	}
	return errors.Join(err, p.tick(ctx))
}

// feed only takes note, so that a hasty program causes no more work than the next tick.
func (p *plugin) feed(_ context.Context, f Feed) error {
	if err := f.check(); err != nil {
		return status.Error(codes.InvalidArgument, err.Error())
	}
	note := func(r *reading, value *float64) {
		if value != nil {
			p.note(r, *value, true)
		}
	}
	found := false
	for _, l := range p.links {
		if (l.Address == f.Address || l.neighbor == f.Address) && (f.Interface == "" || f.Interface == l.Interface) {
			note(&l.signal, f.Signal)
			note(&l.bitrate, f.Bitrate)
			found = true
		}
	}
	if f.Address.IsValid() && !found {
		return status.Errorf(codes.NotFound, "there is no such symmetric link to %v; `olsrd-go show links` lists them", f.Address)
	}
	note(&p.battery.percent, f.Battery)
	return nil
}

func (f Feed) check() error {
	ofLink := f.Signal != nil || f.Bitrate != nil
	switch {
	case ofLink && !f.Address.IsValid():
		return errors.New("a signal or a bit rate needs the neighbour's address")
	case !ofLink && (f.Battery == nil || f.Address.IsValid()):
		return errors.New("give a neighbour's address with a signal or a bit rate, or this node's battery level")
	}
	check := func(what string, value *float64, low, high float64) error {
		if value != nil && within(*value, low, high) != nil {
			return fmt.Errorf("the %s: %w", what, within(*value, low, high))
		}
		return nil
	}
	return errors.Join(
		check("battery level in percent", f.Battery, 0, 100),
		check("signal in dBm", f.Signal, minSignal, maxSignal),
		check("bit rate in Mbit/s", f.Bitrate, minBitrate, maxBitrate),
	)
}
