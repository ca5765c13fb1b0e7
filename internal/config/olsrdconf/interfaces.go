package olsrdconf

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"

	"github.com/olsrd-go/olsrd-go/internal/config/document"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// networkInterface has the statements of InterfaceDefaults, and then those of
// every block that names it.
type networkInterface struct {
	scope
	name setting[string]
}

func (t *translator) interfaces() {
	var defaults []*statement
	for _, st := range t.blocks("InterfaceDefaults") {
		defaults = append(defaults, t.inside(st)...)
	}
	newInterface := func(name setting[string]) *networkInterface {
		return &networkInterface{scope{report: t.report, statements: slices.Clone(defaults)}, name}
	}
	var interfaces []*networkInterface
	byName := map[string]*networkInterface{}
	for _, st := range t.blocks("Interface") {
		if len(st.args) == 0 {
			t.fail(st.Origin, `names no interface; write Interface "wlan0" { }`)
		}
		for _, arg := range st.args {
			if byName[arg.text] == nil {
				byName[arg.text] = newInterface(setting[string]{st.Origin, arg.text, true})
				interfaces = append(interfaces, byName[arg.text])
			}
			byName[arg.text].statements = append(byName[arg.text].statements, t.inside(st)...)
		}
	}
	if len(interfaces) == 0 { // the defaults' timers and mistakes count all the same
		interfaces = append(interfaces, newInterface(setting[string]{}))
	}
	t.timers(interfaces)
	for _, iface := range interfaces {
		t.describeInterface(iface)
	}
}

func (t *translator) describeInterface(i *networkInterface) {
	table := &table{}
	if i.name.isSet {
		table = t.out.addTable("[[interface]]", i.name.Origin)
	}
	source := t.source(i)
	if device, _, isLabel := strings.Cut(i.name.value, ":"); isLabel {
		if !source.isSet {
			t.fail(i.name.Origin, "%q is the label of an address; give that address as IPv4Src in its block", i.name.value)
		}
		i.name.value = device
	}
	i.name.copyTo(table, "name")

	mode := read(&i.scope, text, "Mode")
	if known, ok := oneOf("mesh", "ether", "silent").parse(mode.value); ok {
		table.set(mode.Origin, "mode", known)
	} else if mode.isSet {
		t.warn(mode.Origin, `%q is not mesh, ether or silent; it counts as "mesh", as in olsrd`, mode.value)
	}
	source.copyTo(table, "source")

	destination := read(&i.scope, addressOrAuto, "Ip4Broadcast", "IPv4Broadcast", "IPv4Multicast")
	if multicast := read(&i.scope, addressOrAuto, "IPv6Multicast"); t.ipv6 {
		destination = multicast
	}
	if !destination.value.IsUnspecified() {
		destination.copyTo(table, "destination")
	}
	t.multipliers(i, table)
	i.warnOf(lackingInInterface)
	i.refuseUnknown()
}

var addressOrAuto = kind[netip.Addr]{address.allowed, func(s string) (netip.Addr, bool) {
	if s == "auto" {
		return netip.IPv4Unspecified(), true
	}
	return address.parse(s)
}}

func (t *translator) source(i *networkInterface) (source setting[netip.Addr]) {
	if source4 := read(&i.scope, addressOrAuto, "IPv4Src"); !t.ipv6 {
		source = source4
	}
	for _, st := range i.all("IPv6Src") {
		args := st.args
		if len(args) == 1 {
			args = []token{args[0], {text: "128"}}
		}
		switch prefix, ok := network(args); {
		case !ok:
			t.fail(st.Origin, "%s is not allowed; use an IPv6 address", describe(st))
		case !t.ipv6 || prefix.Bits() == 0:
		case prefix.IsSingleIP():
			source = setting[netip.Addr]{st.Origin, prefix.Addr(), true}
		default:
			t.warn(st.Origin, "olsrd-go cannot choose by prefix, and takes the interface's first global address; give the whole address")
		}
	}
	source.isSet = source.isSet && !source.value.IsUnspecified()
	return source
}

func (t *translator) multipliers(i *networkInterface, table *table) {
	var origin document.Origin
	factors := map[string]float64{}
	for _, st := range i.all("LinkQualityMult") {
		args := append(slices.Clone(st.args), token{}, token{})
		neighbor, isAddress := address.parse(args[0].text)
		factor, isNumber := number.parse(args[1].text)
		switch {
		case len(st.args) != 2 || !isNumber || factor > 1 || !isAddress && !args[0].is("default"):
			t.fail(st.Origin, "%s is not allowed; use a neighbour's address or default, and a factor of at most 1.0", describe(st))
		case !isAddress || neighbor.IsUnspecified():
			origin, factors["default"] = st.Origin, cmp.Or(factor, 1) // olsrd takes 0 for 1
		case neighbor.Is6() == t.ipv6:
			origin, factors[neighbor.String()] = st.Origin, cmp.Or(factor, 1)
		}
	}
	if len(factors) > 0 && t.linkQuality {
		table.set(origin, "multipliers", factors)
	}
}

// timers reduces the interfaces' timers to the one set that olsrd-go has. The
// shortest interval and the longest validity let nothing expire that did not.
func (t *translator) timers(interfaces []*networkInterface) {
	for _, message := range []struct {
		name               string
		interval, validity float64
	}{{"Hello", 2, 20}, {"Tc", 5, 300}, {"Mid", 5, 300}, {"Hna", 5, 300}} {
		key := strings.ToLower(message.name)
		t.timer(interfaces, message.name+"Interval", message.interval, slices.Min).copyTo(t.general, key+"_interval")
		t.timer(interfaces, message.name+"ValidityTime", message.validity, slices.Max).copyTo(t.general, key+"_validity")
	}
}

func (t *translator) timer(interfaces []*networkInterface, keyword string, standard float64, choose func([]float64) float64) (timer setting[float64]) {
	var values []float64
	for _, iface := range interfaces {
		own := read(&iface.scope, number, keyword)
		if values = append(values, own.or(standard)); own.isSet {
			timer = own
		}
	}
	timer.value = choose(values)
	if slices.Min(values) != slices.Max(values) {
		t.warn(timer.Origin, "differs between interfaces, but olsrd-go has one set of timers; all use %v s", timer.value)
	}
	if timer.value > 0 { // olsrd too sends the nearest time that a message can hold
		timer.value = min(max(timer.value, wire.MinInterval.Seconds()), wire.MaxInterval.Seconds())
	}
	return timer
}
