package config

import (
	"maps"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/olsrd-go/olsrd-go/internal/config/document"
	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// checker finds settings that are each in range but do not go together.
type checker struct {
	*Config
	root *document.Value
	// refused holds the mistakes in single settings, whose values c therefore lacks.
	refused document.Errors
	errs    document.Errors
}

func (c *Config) check(root *document.Value, refused document.Errors) document.Errors {
	k := &checker{Config: c, root: root, refused: refused}
	k.checkDialect()
	k.checkTimings()
	k.checkFamilies()
	k.checkInterfaces()
	k.checkLimits()
	k.checkGate()
	k.checkKernel()
	return k.errs
}

func (k *checker) checkKernel() {
	const isLocal = "255 is the kernel's local table; use another, such as 254 for the main table"
	if k.Kernel.Table == localTable {
		k.conflict("kernel.table", isLocal)
	}
	if k.Kernel.DefaultTable == localTable {
		k.conflict("kernel.default_table", isLocal)
	}
	if k.Kernel.PreferMainAddress && !k.OLSR.MainAddress.Is4() {
		k.conflict("kernel.prefer_main_address main_address", "it needs an IPv4 main_address; set that, or use false")
	}
}

// conflict reports a problem at the first of the dotted keys, separated by
// spaces, that the document sets. It stays quiet if one was refused already.
func (k *checker) conflict(keys, format string, args ...any) {
	at := k.root
	for _, key := range slices.Backward(strings.Fields(keys)) {
		v := k.root.Get(strings.Split(key, ".")...)
		if v == nil {
			continue
		}
		if k.refused.Concern(v) {
			return
		}
		at = v
	}
	k.errs = append(k.errs, at.Errorf(format, args...)...)
}

func (k *checker) checkDialect() {
	o := &k.OLSR
	if o.Dialect != olsr.RFC3626 {
		if o.Hysteresis != (olsr.Hysteresis{}) {
			k.conflict("hysteresis dialect", `hysteresis needs dialect = "rfc3626"; set that, or remove [hysteresis]`)
		}
		if o.TCRedundancy != olsr.AdvertiseAll {
			k.conflict("tc_redundancy dialect", `a TC redundancy of %d needs dialect = "rfc3626"; set that, or use 2`, o.TCRedundancy)
		}
	}
	if h := o.Hysteresis; h.Low > h.High {
		k.conflict("hysteresis.low hysteresis.high", "low (%v) is above high (%v); use a low of at most high", h.Low, h.High)
	}
}

func (k *checker) checkTimings() {
	timings := k.timings()
	for _, message := range slices.Sorted(maps.Keys(timings)) {
		interval, validity := message+"_interval", message+"_validity"
		if t := timings[message]; t.Interval > t.Validity {
			k.conflict(validity+" "+interval, "%s (%v) is shorter than %s (%v); use a validity of several intervals, up to %v",
				validity, t.Validity, interval, t.Interval, wire.MaxInterval)
		}
	}
}

func (k *checker) checkFamilies() {
	check := func(key string, addr netip.Addr) {
		if family := wire.FamilyOf(addr); addr.IsValid() && family != k.OLSR.Family {
			k.conflict(key+" ip_version", "%v is IPv%d, but ip_version is %d; use an IPv%[3]d address, or set ip_version = %[2]d",
				addr, family, k.OLSR.Family)
		}
	}
	check("main_address", k.OLSR.MainAddress)
	for i, prefix := range k.OLSR.Prefixes {
		check("prefixes."+strconv.Itoa(i), prefix.Addr())
	}
	for i, iface := range k.Interfaces {
		key := "interface." + strconv.Itoa(i)
		check(key+".source", iface.Source)
		check(key+".destination", iface.Destination)
		for _, neighbor := range slices.SortedFunc(maps.Keys(iface.Multipliers), netip.Addr.Compare) {
			check(key+".multipliers", neighbor)
		}
	}
}

func (k *checker) checkInterfaces() {
	seen := map[string]bool{}
	for i, iface := range k.Interfaces {
		key := "interface." + strconv.Itoa(i)
		if seen[iface.Name] && iface.Name != "" {
			k.conflict(key+".name", "%q is listed twice; use one table for each interface", iface.Name)
		}
		seen[iface.Name] = true
		if len(iface.Multipliers) > 0 && k.OLSR.Dialect == olsr.RFC3626 {
			k.conflict(key+".multipliers dialect", `link multipliers need dialect = "lq"; set that, or remove them`)
		}
	}
}

func (k *checker) checkLimits() {
	check := func(name string, perOrigin, total int) {
		if key := "buckets.limits." + name; perOrigin > total {
			k.conflict(key+" "+key+"_per_origin", "%s (%d) is less than %[1]s_per_origin (%[3]d); use a total of at least that",
				name, total, perOrigin)
		}
	}
	limits := k.Buckets.Limits
	check("reassembly", limits.ReassemblyPerOrigin, limits.Reassembly)
	check("records", limits.RecordsPerOrigin, limits.Records)
}
