package dns

import (
	"net/netip"
	"slices"

	"github.com/olsrd-go/olsrd-go/plugins/magnetic/advert"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// anycastChanged gives the name of a MAGNETic type to its anycast address. That
// plugin counts bad advertisements, so they are only passed over here.
func (p *plugin) anycastChanged(record *topoapi.Record) {
	origin, err := netip.ParseAddr(record.GetOrigin())
	t, isInstance := advert.InstanceType(record.GetKey())
	if err != nil || !isInstance || !t.IsName() {
		return
	}
	if r, err := advert.Decode(record.GetKey(), record.GetValue()); err == nil {
		if e := (Entry{Name: string(t), Addresses: []netip.Addr{r.Instance.Address}}); e.check() == nil {
			p.directory.put(&claim{value: value{Entry: e}, origin: origin, source: SourceMagnetic, certified: certifiedOf(record)})
			return
		}
	}
	p.directory.remove(string(t), origin, SourceMagnetic)
}

// sharesAnycast reports whether both claims are instances of one type, at one address.
func (c *claim) sharesAnycast(other *claim) bool {
	return c.source == SourceMagnetic && other.source == SourceMagnetic && slices.Equal(c.Addresses, other.Addresses)
}
