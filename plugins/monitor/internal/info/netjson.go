package info

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/olsrd-go/olsrd-go/plugins/monitor/mirror"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// NetJSON returns the format of netjson.
func NetJSON() *Format {
	return &Format{
		commands:    map[string]sections{"NetworkRoutes": networkRoutes, "NetworkGraph": networkGraph, "NetworkCollection": networkCollection},
		contentType: jsonText,
		render:      renderNetJSON,
		wrap:        enclose,
		refuse:      func(r *report, reason string) [][]byte { return enclose(r, errorMember(r, reason)) },
	}
}

func renderNetJSON(r *report, section sections) []byte {
	d := &document{report: r}
	switch section {
	case networkRoutes:
		d.networkRoutes()
	case networkGraph:
		d.networkGraph()
	default:
		d.text("type", "NetworkCollection")
		d.list("collection", func() {
			d.object("", d.networkRoutes)
			d.object("", d.networkGraph)
		})
	}
	return d.members(r.Pretty)
}

func (d *document) preamble(kind string) {
	d.text("type", kind)
	d.text("protocol", "olsrv1")
	d.text("version", d.Status.GetVersion())
	d.text("metric", d.metric())
	d.text("revision", d.version())
	d.text("router_id", d.Self())
}

func (d *document) networkRoutes() {
	d.preamble("NetworkRoutes")
	d.list("routes", func() {
		for _, r := range d.Routes {
			d.object("", func() {
				d.text("destination", r.GetDestination())
				d.text("next", r.GetNextHop())
				d.text("device", r.GetInterface())
				d.cost("cost", r.GetCost(), brokenRoute)
				d.text("cost_text", costText(r.GetCost()))
			})
		}
	})
}

func (d *document) networkGraph() {
	d.preamble("NetworkGraph")
	d.list("nodes", d.graphNodes)
	d.list("links", func() {
		for _, l := range d.Links {
			d.graphLink(l.GetLocalAddress(), l.GetRemoteAddress(), l.GetCost())
			if l.GetState() == topoapi.LinkState_LINK_STATE_SYMMETRIC {
				d.graphLink(l.GetRemoteAddress(), l.GetLocalAddress(), l.GetCost())
			}
		}
		for _, o := range d.others() {
			for _, e := range o.GetEdges() {
				d.graphLink(o.GetAddress(), e.GetNeighbor(), e.GetCost())
			}
		}
	})
}

// graphNodes lists both ends of every link, so that none dangles.
func (d *document) graphNodes() {
	aliases := map[netip.Addr][]string{}
	add := func(node string, addresses ...string) {
		known := aliases[mirror.Addr(node)]
		for _, address := range addresses {
			if address != node && address != "" && !slices.Contains(known, address) {
				known = append(known, address)
			}
		}
		aliases[mirror.Addr(node)] = known
	}
	for _, o := range d.Originators {
		add(o.GetAddress(), o.GetAliases()...)
		for _, e := range o.GetEdges() {
			add(e.GetNeighbor())
		}
	}
	for _, i := range d.Status.GetInterfaces() {
		add(d.Self(), i.GetAddress())
	}
	for _, l := range d.Links {
		add(l.GetNeighbor(), l.GetRemoteAddress())
	}
	delete(aliases, netip.Addr{})
	for _, node := range slices.SortedFunc(maps.Keys(aliases), netip.Addr.Compare) {
		d.object("", func() {
			if d.text("id", node.String()); len(aliases[node]) > 0 {
				d.texts("local_addresses", aliases[node])
			}
		})
	}
}

func (d *document) graphLink(source, target string, cost float64) {
	d.object("", func() {
		d.text("source", source)
		d.text("target", target)
		d.cost("cost", cost, brokenLink)
		d.text("cost_text", costText(cost))
	})
}
