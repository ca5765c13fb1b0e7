package info

import (
	"cmp"
	"iter"
	"math"
	"net/netip"
	"slices"
	"strconv"

	"github.com/olsrd-go/olsrd-go/plugins/monitor/mirror"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// What olsrd prints for an infinite cost.
const (
	brokenEdge  = 1 << 12
	brokenLink  = 1 << 22
	brokenRoute = 1<<32 - 1
)

// report is a node's state, arranged as olsrd's tables are.
type report struct {
	*mirror.State
	Options
	devices func() map[string]Device
}

func (r *report) version() string { return "olsrd-go - " + r.Status.GetVersion() }

func (r *report) ipv6() bool { return r.Status.GetIdentity().GetIpVersion() == 6 }

// unspecified is the address that stands for none.
func (r *report) unspecified() string {
	if r.ipv6() {
		return "::"
	}
	return "0.0.0.0"
}

// payloadSize is what olsrd calls an interface's MTU.
func (r *report) payloadSize(i *topoapi.Interface) int64 {
	if r.ipv6() {
		return int64(i.GetMtu()) - 62
	}
	return int64(i.GetMtu()) - 28
}

// edges yields those that both ends advertise.
func (r *report) edges() iter.Seq2[*topoapi.Originator, *topoapi.Edge] {
	return func(yield func(*topoapi.Originator, *topoapi.Edge) bool) {
		for _, o := range r.Originators {
			for _, e := range o.GetEdges() {
				if r.Edge(e.GetNeighbor(), o.GetAddress()) != nil && !yield(o, e) {
					return
				}
			}
		}
	}
}

// announced yields gateways and their networks, this node's first.
func (r *report) announced() iter.Seq2[string, netip.Prefix] {
	return func(yield func(string, netip.Prefix) bool) {
		for _, o := range slices.Insert(r.others(), 0, r.Originator(r.Self())) {
			for _, prefix := range slices.Backward(o.GetPrefixes()) {
				if !yield(o.GetAddress(), mirror.Prefix(prefix)) {
					return
				}
			}
		}
	}
}

func (r *report) others() []*topoapi.Originator {
	return slices.DeleteFunc(slices.Clone(r.Originators), func(o *topoapi.Originator) bool { return o.GetAddress() == r.Self() })
}

// multihomed lists the other nodes that have aliases.
func (r *report) multihomed() []*topoapi.Originator {
	return slices.DeleteFunc(r.others(), func(o *topoapi.Originator) bool { return len(o.GetAliases()) == 0 })
}

// originatorTimers leaves out this node, whose own entries do not expire.
func (r *report) originatorTimers() map[string]*topoapi.OriginatorTimers {
	timers := map[string]*topoapi.OriginatorTimers{}
	for _, t := range r.Timers.GetOriginators() {
		timers[t.GetAddress()] = t
	}
	delete(timers, r.Self())
	return timers
}

func (r *report) linkTimers(l *topoapi.Link) *topoapi.LinkTimers {
	for _, t := range r.Timers.GetLinks() {
		if t.GetInterface() == l.GetInterface() && t.GetRemoteAddress() == l.GetRemoteAddress() {
			return t
		}
	}
	return nil
}

// ipv4 gives an interface's netmask and broadcast address.
func (d Device) ipv4(address string) (mask, broadcast string) {
	a := d.Addresses[mirror.Addr(address)]
	bits := ^uint32(0) << (32 - min(a.Bits, 32))
	all := netip.AddrFrom4([4]byte{255, 255, 255, 255})
	return netip.AddrFrom4([4]byte{byte(bits >> 24), byte(bits >> 16), byte(bits >> 8), byte(bits)}).String(), cmp.Or(a.Broadcast, all).String()
}

func decimals(x float64) string { return strconv.FormatFloat(x, 'f', 3, 64) }

func costText(cost float64) string {
	if math.IsInf(cost, 0) {
		return "INFINITE"
	}
	return decimals(cost)
}
