package info

import (
	"fmt"
	"hash/crc32"
	"math"
	"os"
	"slices"

	"github.com/olsrd-go/olsrd-go/plugins/monitor/mirror"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// JSON returns the format of jsoninfo.
func JSON() *Format {
	return &Format{
		commands: map[string]sections{
			"neighbors": neighbors, "links": links, "routes": routes, "hna": hna, "mid": mid, "topology": topology,
			"gateways": gateways, "interfaces": interfaces, "2hop": twoHop, "sgw": smartGateway, "pudposition": position,
			"version": version, "config": config, "plugins": plugins, "olsrd.conf": configFile,
			"all": runtime | startup, "runtime": runtime, "startup": startup, "neighbours": neighbors | links,
		},
		chains: true, contentType: jsonText,
		render: renderJSON,
		wrap:   envelop,
		refuse: func(r *report, reason string) [][]byte { return envelop(r, errorMember(r, reason)) },
	}
}

// document prints a report as JSON.
type document struct {
	*report
	encoder
}

func envelop(r *report, parts [][]byte) [][]byte {
	d := &document{report: r}
	d.integer("pid", int64(os.Getppid())) // the daemon's
	d.integer("systemTime", r.Time.Unix())
	d.millis("timeSinceStartup", r.Status.GetUptime())
	d.text("configurationChecksum", r.checksum())
	if r.UUID != "" {
		d.text("uuid", r.UUID)
	}
	return enclose(r, slices.Insert(parts, 0, d.members(r.Pretty)))
}

// checksum changes with the settings that jsoninfo shows.
func (r *report) checksum() string {
	d := &document{report: r}
	d.settings()
	return fmt.Sprintf("%08x", crc32.ChecksumIEEE(d.out))
}

func renderJSON(r *report, section sections) []byte {
	d := &document{report: r}
	switch section {
	case neighbors:
		d.list("neighbors", func() { d.neighbors(false) })
	case twoHop:
		d.list("2hop", func() { d.neighbors(true) })
	case links:
		d.list("links", d.links)
	case routes:
		d.list("routes", d.routes)
	case hna:
		d.list("hna", func() { d.hna(false) })
	case mid:
		d.list("mid", d.mid)
	case topology:
		d.list("topology", d.topology)
	case interfaces:
		d.list("interfaces", d.interfaces)
	case gateways:
		d.object("gateways", func() { d.emptyLists("ipv4", "ipv6") })
	case smartGateway:
		d.object("sgw", func() { d.emptyLists("egress", "ipv4", "ipv6") })
	case position:
		d.object("pudPosition", func() {})
	case version:
		d.object("version", d.versions)
	case config:
		d.object("config", d.config)
	case plugins:
		d.list("plugins", d.plugins)
	}
	return d.members(r.Pretty)
}

func (d *document) emptyLists(keys ...string) {
	for _, key := range keys {
		d.texts(key, nil)
	}
}

func (d *document) neighbors(withTwoHop bool) {
	linkCount := map[string]int64{}
	for _, l := range d.Links {
		linkCount[l.GetNeighbor()]++
	}
	for _, n := range d.Neighbors {
		d.object("", func() {
			d.text("ipAddress", n.GetAddress())
			d.flag("symmetric", n.GetSymmetric())
			d.integer("willingness", int64(n.GetWillingness()))
			d.flag("isMultiPointRelay", n.GetMpr())
			d.flag("wasMultiPointRelay", n.GetMpr())
			d.flag("multiPointRelaySelector", n.GetSelector())
			d.flag("skip", n.GetMpr())
			d.zeros("neighbor2nocov")
			d.integer("linkcount", linkCount[n.GetAddress()])
			if withTwoHop {
				d.texts("twoHopNeighbors", n.GetTwoHop())
			}
			d.integer("twoHopNeighborCount", int64(len(n.GetTwoHop())))
		})
	}
}

func linkStatus(l *topoapi.Link) string {
	switch l.GetState() {
	case topoapi.LinkState_LINK_STATE_SYMMETRIC:
		return "SYMMETRIC"
	case topoapi.LinkState_LINK_STATE_ASYMMETRIC:
		return "ASYMMETRIC"
	default:
		return "LOST"
	}
}

func (d *document) links() {
	for _, l := range d.Links {
		timers := d.linkTimers(l)
		d.object("", func() {
			d.text("localIP", l.GetLocalAddress())
			d.text("remoteIP", l.GetRemoteAddress())
			d.text("olsrInterface", l.GetInterface())
			d.text("ifName", l.GetInterface())
			d.millis("validityTime", timers.GetListed())
			d.millis("symmetryTime", timers.GetSymmetric())
			d.integer("asymmetryTime", (d.Status.GetUptime().AsDuration() + timers.GetHeard().AsDuration()).Milliseconds())
			d.millis("vtime", d.Timers.GetHello().GetValidity())
			d.text("currentLinkStatus", linkStatus(l))
			d.text("previousLinkStatus", linkStatus(l))
			d.number("hysteresis", 0)
			d.flag("pending", false)
			d.zeros("lostLinkTime", "helloTime", "lastHelloTime")
			d.flag("seqnoValid", false)
			d.zeros("seqno")
			d.millis("lossHelloInterval", timers.GetHelloInterval())
			d.zeros("lossTime")
			d.integer("lossMultiplier", int64(timers.GetMultiplier()*(1<<16)))
			d.cost("linkCost", l.GetCost(), brokenLink)
			d.number("linkQuality", l.GetLq())
			d.number("neighborLinkQuality", l.GetNlq())
		})
	}
}

func (d *document) routes() {
	for _, r := range d.Routes {
		destination := mirror.Prefix(r.GetDestination())
		d.object("", func() {
			d.text("destination", destination.Addr().String())
			d.integer("genmask", int64(destination.Bits()))
			d.text("gateway", r.GetNextHop())
			d.integer("metric", int64(r.GetHops()))
			d.cost("etx", r.GetCost(), brokenRoute)
			d.cost("rtpMetricCost", r.GetCost(), brokenRoute)
			d.text("networkInterface", r.GetInterface())
		})
	}
}

func (d *document) hna(ownOnly bool) {
	var timers map[string]*topoapi.OriginatorTimers
	if !ownOnly {
		timers = d.originatorTimers()
	}
	for gateway, network := range d.announced() {
		if ownOnly && gateway != d.Self() {
			return
		}
		d.object("", func() {
			d.text("gateway", gateway)
			d.text("destination", network.Addr().String())
			d.integer("genmask", int64(network.Bits()))
			d.millis("validityTime", timers[gateway].GetClaims())
		})
	}
}

func (d *document) mid() {
	timers := d.originatorTimers()
	for _, o := range d.multihomed() {
		entry := func(key, address string) {
			d.object(key, func() {
				d.text("ipAddress", address)
				d.millis("validityTime", timers[o.GetAddress()].GetClaims())
			})
		}
		d.object("", func() {
			entry("main", o.GetAddress())
			d.list("aliases", func() {
				for _, alias := range o.GetAliases() {
					entry("", alias)
				}
			})
		})
	}
}

func (d *document) topology() {
	timers := d.originatorTimers()
	for o, e := range d.edges() {
		route := d.RouteTo(o.GetAddress())
		pathCost := route.GetCost()
		if route == nil && o.GetAddress() != d.Self() {
			pathCost = math.Inf(1)
		}
		d.object("", func() {
			d.text("lastHopIP", o.GetAddress())
			d.cost("pathCost", pathCost, brokenRoute)
			d.millis("validityTime", timers[o.GetAddress()].GetEdges())
			d.zeros("refCount")
			d.integer("msgSeq", int64(timers[o.GetAddress()].GetSequence()))
			d.integer("msgHops", max(int64(route.GetHops())-1, 0))
			d.integer("hops", int64(route.GetHops()))
			d.integer("ansn", int64(o.GetAnsn()))
			d.zeros("tcIgnored", "errSeq")
			d.flag("errSeqValid", false)
			d.text("destinationIP", e.GetNeighbor())
			d.cost("tcEdgeCost", e.GetCost(), brokenEdge)
			d.integer("ansnEdge", int64(o.GetAnsn()))
			d.number("linkQuality", e.GetLq())
			d.number("neighborLinkQuality", e.GetNlq())
		})
	}
}
