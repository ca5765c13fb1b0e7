package config

import (
	"maps"
	"math"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"go.uber.org/zap/zapcore"

	"github.com/olsrd-go/olsrd-go/buckets"
	"github.com/olsrd-go/olsrd-go/internal/config/document"
	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

const formatVersion = 1

// schema maps each key of the file to its place in c. Its readers replace maps
// and slices rather than change them, since copies of c share those.
func (c *Config) schema() document.Fields {
	o := &c.OLSR
	fields := document.Fields{
		"version":            document.Version(formatVersion),
		"ip_version":         ipVersion(&o.Family),
		"main_address":       nodeAddress(&o.MainAddress),
		"dialect":            document.Enum(&o.Dialect, olsr.LinkQuality, olsr.RFC3626),
		"lq_algorithm":       document.Enum(&o.Layout, wire.LayoutFF, wire.LayoutFFEth),
		"willingness":        document.Int(&o.Willingness, olsr.WillNever, olsr.WillAlways),
		"tc_redundancy":      document.Int(&o.TCRedundancy, olsr.AdvertiseSelectors, olsr.AdvertiseAll),
		"mpr_coverage":       document.Int(&o.MPRCoverage, 1, 20),
		"fisheye":            document.Bool(&o.Fisheye),
		"slow_down":          document.Bool(&o.SlowDown),
		"classical_flooding": document.Bool(&o.ClassicalFlooding),
		"gate_service":       document.Int(&o.Gate, 0, math.MaxUint16),
		"prefixes":           document.List(&o.Prefixes, `["10.1.0.0/24"]`, network),
		"hysteresis":         hysteresis(&o.Hysteresis),
		"authentication":     authentication(&o.Auth),
		"interface":          document.List(&c.Interfaces, "an [[interface]] table for each, in double brackets", networkInterface),
		"buckets":            bucketFields(&c.Buckets, &o.Carriage).Read,
		"kernel":             kernelFields(&c.Kernel).Read,
		"api":                apiFields(&c.API).Read,
		"watchdog":           watchdogFields(&c.Watchdog).Read,
		"state_dir":          document.Text(&c.StateDir, "the path of a directory", nonEmpty),
		"log_level":          document.Enum(&c.LogLevel, zapcore.DebugLevel, zapcore.InfoLevel, zapcore.WarnLevel, zapcore.ErrorLevel),
		"plugins":            document.Each(c.readPlugin),
	}
	for message, timing := range c.timings() {
		fields[message+"_interval"] = document.Duration(&timing.Interval, wire.MinInterval, wire.MaxInterval)
		fields[message+"_validity"] = document.Duration(&timing.Validity, wire.MinInterval, wire.MaxInterval)
	}
	return fields
}

func (c *Config) timings() map[string]*olsr.Timing {
	return map[string]*olsr.Timing{"hello": &c.OLSR.Hello, "tc": &c.OLSR.TC, "mid": &c.OLSR.MID, "hna": &c.OLSR.HNA}
}

func ipVersion(dst *wire.Family) document.Reader {
	return func(v *document.Value) document.Errors {
		for _, family := range []wire.Family{wire.IPv4, wire.IPv6} {
			if document.Int(dst, family, family)(v) == nil {
				return nil
			}
		}
		return v.Want("4 or 6")
	}
}

// hysteresis is turned on by its table, with the constants of RFC 3626, section 18.5.
func hysteresis(dst *olsr.Hysteresis) document.Reader {
	return func(v *document.Value) document.Errors {
		if *dst == (olsr.Hysteresis{}) {
			*dst = olsr.Hysteresis{Scaling: 0.5, High: 0.8, Low: 0.3}
		}
		enabled := true
		errs := document.Fields{
			"enabled": document.Bool(&enabled),
			"scaling": document.Float(&dst.Scaling, 0.01, 0.99),
			"high":    document.Float(&dst.High, 0.01, 0.99),
			"low":     document.Float(&dst.Low, 0.01, 0.99),
		}.Read(v)
		if !enabled {
			*dst = olsr.Hysteresis{}
		}
		return errs
	}
}

func networkInterface(dst *Interface) document.Reader {
	return func(v *document.Value) document.Errors {
		errs := document.Fields{
			"name":        document.Text(&dst.Name, `the name of one interface, such as "wlan0"`, interfaceName),
			"mode":        document.Enum(&dst.Mode, olsr.ModeMesh, olsr.ModeEther, olsr.ModeSilent),
			"source":      nodeAddress(&dst.Source),
			"destination": destination(&dst.Destination),
			"multipliers": document.Each(dst.readMultiplier),
		}.Read(v)
		if errs == nil && dst.Name == "" {
			return v.Errorf(`has no name; add one, such as name = "wlan0"`)
		}
		return errs
	}
}

func interfaceName(name string) (string, bool) { return name, IsInterfaceName(name) }

// IsInterfaceName applies the kernel's rules.
func IsInterfaceName(name string) bool {
	return name != "" && len(name) <= 15 && !strings.ContainsAny(name, "/ \t\n\x00")
}

func (i *Interface) readMultiplier(key string, v *document.Value) document.Errors {
	neighbor, ok := parseNodeAddress(key)
	if !ok && key != "default" {
		return v.Errorf(`unknown key; use default, or a neighbour's address in quotes, as in "10.0.0.2" = 0.5`)
	}
	var factor float64
	errs := document.Float(&factor, 0, 1)(v)
	i.Multipliers = withEntry(i.Multipliers, neighbor, factor)
	return errs
}

// maxSize fits an int on every platform.
const maxSize = 1 << 30

// minRate is in bytes per second.
const minRate = 128

func bucketFields(b *buckets.Config, carriage *olsr.Carriage) document.Fields {
	// Each limit leaves room for the largest payload and its bookkeeping.
	limit := func(dst *int) document.Reader { return document.Size(dst, buckets.MinBurst, maxSize) }
	return document.Fields{
		"carriage":           document.Enum(carriage, olsr.CarriageMessage, olsr.CarriageInline),
		"fragment_threshold": document.Size(&b.FragmentThreshold, buckets.MinFragmentThreshold, buckets.MaxFragmentThreshold),
		"budget":             document.Size(&b.Budget, minRate, maxSize),
		"burst":              document.Size(&b.Burst, buckets.MinBurst, maxSize),
		"budgets":            budgets(&b.Budgets),
		"pace":               document.Size(&b.Pace, minRate, maxSize),
		"record_hold":        document.Duration(&b.RecordHold, buckets.MinRecordHold, 24*time.Hour),
		"limits": document.Fields{
			"queue":                 limit(&b.Limits.Queue),
			"reassembly_per_origin": limit(&b.Limits.ReassemblyPerOrigin),
			"reassembly":            limit(&b.Limits.Reassembly),
			"records_per_origin":    limit(&b.Limits.RecordsPerOrigin),
			"records":               limit(&b.Limits.Records),
			"origins":               document.Int(&b.Limits.Origins, 16, 1<<20),
		}.Read,
	}
}

func budgets(dst *map[uint16]int) document.Reader {
	return document.Each(func(key string, v *document.Value) document.Errors {
		service, err := strconv.ParseUint(key, 10, 16)
		if err != nil || service == 0 {
			return v.Errorf("unknown key; use a service's ID, from 1 to 65535")
		}
		var rate int
		errs := document.Size(&rate, minRate, maxSize)(v)
		*dst = withEntry(*dst, uint16(service), rate)
		return errs
	})
}

func kernelFields(k *Kernel) document.Fields {
	// Lower numbers mark the routes of the kernel and the administrator, which the
	// daemon would take for its own leftovers.
	const firstFreeProtocol = 5
	return document.Fields{
		"table":    document.Int(&k.Table, 1, math.MaxUint32),
		"protocol": document.Int(&k.Protocol, firstFreeProtocol, math.MaxUint8),
		"metric":   document.Int(&k.Metric, 0, math.MaxUint32),
		"sysctls":  document.Bool(&k.Sysctls),

		"default_table":         document.Int(&k.DefaultTable, 0, math.MaxUint32),
		"rule_priority":         document.Int(&k.RulePriority, 0, math.MaxUint32),
		"mesh_rule_priority":    document.Int(&k.MeshRulePriority, 0, math.MaxUint32),
		"default_rule_priority": document.Int(&k.DefaultRulePriority, 0, math.MaxUint32),
		"hop_metric":            document.Bool(&k.HopMetric),
		"prefer_main_address":   document.Bool(&k.PreferMainAddress),
	}
}

func watchdogFields(w *Watchdog) document.Fields {
	return document.Fields{
		"file":     document.Text(&w.File, "the path of a file", nonEmpty),
		"interval": document.Duration(&w.Interval, 100*time.Millisecond, time.Hour),
	}
}

func apiFields(a *API) document.Fields {
	return document.Fields{
		"socket": document.Text(&a.Socket, "a path of at most 107 bytes", func(path string) (string, bool) {
			return path, path != "" && len(path) <= 107
		}),
		"read_only_group": document.String(&a.ReadOnlyGroup),
	}
}

func nonEmpty(s string) (string, bool) { return s, s != "" }

func withEntry[K netip.Addr | uint16, V any](old map[K]V, key K, value V) map[K]V {
	m := make(map[K]V, len(old)+1)
	maps.Copy(m, old)
	m[key] = value
	return m
}
