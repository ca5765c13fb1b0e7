package metric

import (
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/plugins/internal/linklayer"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// link is a symmetric link, and what has been measured of it.
type link struct {
	linklayer.Peer
	neighbor netip.Addr
	etx      float64
	gone     bool

	signal, bitrate reading
	roundTrips      roundTrips
	// factor is what the metric multiplies the ETX by.
	factor average
}

func (p *plugin) setLink(kind topoapi.EventKind, event *topoapi.Link) {
	remote, err := netip.ParseAddr(event.GetRemoteAddress())
	if err != nil {
		return
	}
	peer := linklayer.Peer{Interface: event.GetInterface(), Address: remote}
	i := slices.IndexFunc(p.links, func(l *link) bool { return l.Peer == peer })
	if i < 0 {
		i, p.links = len(p.links), append(p.links, &link{Peer: peer})
	}
	l := p.links[i]
	l.neighbor, _ = netip.ParseAddr(event.GetNeighbor()) // if it is none, no probe matches
	l.etx = event.GetMeasuredCost()
	l.gone = kind == topoapi.EventLinkLost || event.GetState() != topoapi.LinkState_LINK_STATE_SYMMETRIC
	if kind == topoapi.EventLinkSymmetric {
		p.handed = nil // to the daemon the link is new, even if its loss was missed
		p.sample(l)
	}
	if !p.inSnapshot {
		p.dropGoneLinks()
	}
}

func (p *plugin) dropGoneLinks() {
	p.links = slices.DeleteFunc(p.links, func(l *link) bool { return l.gone })
}

// reading is a measured value. One that a program fed in wins over the plugin's
// own, for as long as it is valid.
type reading struct {
	value float64
	until time.Time
	fed   bool
}

func (r *reading) get(now time.Time) (float64, bool) { return r.value, now.Before(r.until) }

func (p *plugin) note(r *reading, value float64, fed bool) {
	now := p.host.Now()
	if _, valid := r.get(now); fed || !r.fed || !valid {
		*r = reading{value, now.Add(p.settings.MaxAge.Duration), fed}
	}
}

// average smooths a factor exponentially. It works on logarithms, so that a
// doubling and a halving take equally long. The zero value is a factor of 1.
type average struct {
	log float64 // to base 2
	// doublings is log rounded down, and falls only once log is well below it.
	doublings float64
	at        time.Time
	known     bool
}

// add takes the first sample as it is, since there is nothing better to go by.
func (a *average) add(factor float64, known bool, now time.Time, smoothing time.Duration) {
	if !known {
		*a = average{}
		return
	}
	weight := 1.0
	if a.known && smoothing > 0 {
		weight = -math.Expm1(-now.Sub(a.at).Seconds() / smoothing.Seconds())
	}
	a.log += weight * (math.Log2(min(max(factor, 1), maxCost)) - a.log)
	a.at, a.known = now, true
	if above := a.log - a.doublings; above >= 1 || above < -0.25 {
		a.doublings = math.Floor(a.log)
	}
}
