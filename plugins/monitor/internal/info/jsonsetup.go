package info

import (
	"cmp"
	"iter"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// The sections of jsoninfo that tell how the node is set up.

func (d *document) versions() {
	d.text("version", d.version())
	d.text("gitDescriptor", "")
	d.text("gitSha", "")
	d.text("releaseVersion", d.Status.GetVersion())
	d.text("sourceHash", "")
}

func (d *document) plugins() {
	for _, p := range d.Plugins {
		d.object("", func() {
			d.text("plugin", p.GetName())
			d.object("parameters", func() {})
		})
	}
}

func (d *document) config() {
	d.text("configurationChecksum", d.checksum())
	d.settings()
	d.list("hna", func() { d.hna(true) })
	d.object("smartGateway", func() { d.flag("enabled", false) })
	d.integer("brokenLinkCost", brokenLink)
	d.integer("brokenRouteCost", brokenRoute)
	d.text("os", "GNU/Linux")
	d.integer("startTime", d.Time.Add(-d.Status.GetUptime().AsDuration()).Unix())
}

func (d *document) settings() {
	d.integer("ipVersion", int64(d.Status.GetIdentity().GetIpVersion()))
	d.text("mainIp", cmp.Or(d.Self(), d.unspecified()))
	d.object("willingness", func() {
		d.integer("willingness", int64(d.Status.GetWillingness()))
		d.flag("auto", false)
	})
	d.object("linkQuality", func() {
		level := int64(0)
		if d.Status.GetIdentity().GetDialect() == topoapi.Dialect_DIALECT_LQ {
			level = 2
		}
		d.integer("level", level)
		d.text("algorithm", d.metric())
	})
	d.interfaceSettings("interfaceDefaults", &topoapi.Interface{})
}

// metric is empty for the default, as olsrd's is.
func (r *report) metric() string {
	if metric := r.Status.GetMetric(); metric != "etx" {
		return metric
	}
	return ""
}

func (d *document) interfaces() {
	devices := d.devices()
	for _, i := range d.Status.GetInterfaces() {
		d.object("", func() {
			d.text("name", i.GetName())
			d.flag("configured", i.GetUp())
			d.flag("hostEmulation", false)
			d.text("hostEmulationAddress", d.unspecified())
			d.object("olsrInterface", func() {
				if d.flag("up", i.GetUp()); i.GetUp() {
					d.runningInterface(i, devices[i.GetName()])
				}
			})
			d.interfaceSettings("InterfaceConfiguration", i)
			d.interfaceSettings("InterfaceConfigurationDefaults", &topoapi.Interface{})
		})
	}
}

func (d *document) runningInterface(i *topoapi.Interface, device Device) {
	address4, mask, broadcast, address6, group := "0.0.0.0", "0.0.0.0", "0.0.0.0", i.GetAddress(), ipv6Group
	if !d.ipv6() {
		address4, address6, group = i.GetAddress(), "::", "::"
		mask, broadcast = device.ipv4(address4)
	}
	d.text("ipv4Address", address4)
	d.text("ipv4Netmask", mask)
	d.text("ipv4Broadcast", broadcast)
	d.text("mode", i.GetMode())
	d.text("ipv6Address", address6)
	d.text("ipv6Multicast", group)
	d.text("ipAddress", i.GetAddress())
	d.flag("emulatedInterface", false)
	d.zeros("olsrSocket", "sendSocket", "metric")
	d.integer("mtu", d.payloadSize(i))
	d.integer("flags", int64(device.Flags))
	d.integer("index", int64(device.Index))
	d.flag("wireless", device.Wireless)
	d.text("name", i.GetName())
	d.zeros("seqNum")
	d.object("messageTimes", func() {
		d.integer("hello", max(d.Timers.GetNextHello().AsDuration()-d.Status.GetUptime().AsDuration(), 0).Milliseconds())
		d.zeros("tc", "mid", "hna")
	})
	d.flag("icmpRedirectBackup", false)
	d.flag("spoofFilterBackup", false)
	d.millis("helloEmissionInterval", d.Timers.GetHello().GetInterval())
	d.object("validityTimes", func() {
		for message, timing := range d.timings() {
			d.millis(message, timing.GetValidity())
		}
	})
	d.zeros("forwardingTimeout", "sgwZeroBwTimeout", "ttlIndex")
	d.flag("immediateSendTc", false)
}

func (d *document) interfaceSettings(key string, i *topoapi.Interface) {
	d.object(key, func() {
		d.text("ipv4Broadcast", d.unspecified())
		d.text("ipv6Multicast", ipv6Group)
		d.text("ipv4Source", d.unspecified())
		d.text("ipv6Source", d.unspecified())
		d.zeros("ipv6SourcePrefixLength")
		d.text("mode", cmp.Or(i.GetMode(), "mesh"))
		d.zeros("weightValue")
		d.flag("weightFixed", false)
		for message, timing := range d.timings() {
			d.object(message, func() {
				d.number("emissionInterval", timing.GetInterval().AsDuration().Seconds())
				d.number("validityTime", timing.GetValidity().AsDuration().Seconds())
			})
		}
		d.multipliers(i.GetName())
		d.flag("autoDetectChanges", true)
	})
}

// multipliers lists those that are in effect on an interface's links.
func (d *document) multipliers(iface string) {
	count := int64(0)
	d.list("linkQualityMultipliers", func() {
		for _, l := range d.Timers.GetLinks() {
			if l.GetInterface() == iface && l.GetMultiplier() != 1 {
				count++
				d.object("", func() {
					d.text("route", l.GetRemoteAddress())
					d.number("multiplier", l.GetMultiplier())
				})
			}
		}
	})
	d.integer("linkQualityMultipliersCount", count)
}

func (r *report) timings() iter.Seq2[string, *topoapi.Timing] {
	return func(yield func(string, *topoapi.Timing) bool) {
		t := r.Timers
		_ = yield("hello", t.GetHello()) && yield("tc", t.GetTc()) && yield("mid", t.GetMid()) && yield("hna", t.GetHna())
	}
}
