package magnetic

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/olsrd-go/olsrd-go/plugins/magnetic/advert"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic/frame"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic/internal/field"
)

// maxViews bounds the fields that are kept for one type, as each selector has its own.
const maxViews = 16

// directory holds what all nodes advertise, by type.
type directory map[frame.ID]*service

type service struct {
	instances map[netip.Addr]*advert.Instance
	demands   map[netip.Addr]*advert.Demand
	// views were computed in graph.
	views map[advert.Attributes]*view
	graph *field.Graph
	// told is the potential that this node last sent to its neighbours, and reports are theirs.
	told    float32
	reports map[netip.Addr]report
}

// instance is an advertisement and the node that made it.
type instance struct {
	*advert.Instance
	node netip.Addr
}

// view is the field of some instances, and where it leads from this node.
type view struct {
	*field.Field
	instances []instance
	way       field.Way
	inRange   bool
}

// setInstance takes nil for a deletion, which spares an instance that spells the type another way.
func (d directory) setInstance(t advert.Type, node netip.Addr, i *advert.Instance) {
	d.edit(t.ID(), func(s *service) {
		if old := s.instances[node]; i != nil || old != nil && old.Type == t {
			setOrDelete(s.instances, node, i)
		}
	})
}

func (d directory) setDemand(t frame.ID, node netip.Addr, demand *advert.Demand) {
	d.edit(t, func(s *service) { setOrDelete(s.demands, node, demand) })
}

func (d directory) removeNode(node netip.Addr) {
	for t := range d {
		d.edit(t, func(s *service) {
			delete(s.instances, node)
			delete(s.demands, node)
		})
	}
}

func (d directory) edit(t frame.ID, change func(*service)) {
	s := d[t]
	if s == nil {
		s = &service{
			instances: map[netip.Addr]*advert.Instance{}, demands: map[netip.Addr]*advert.Demand{}, reports: map[netip.Addr]report{},
		}
		d[t] = s
	}
	change(s)
	if s.graph = nil; len(s.instances)+len(s.demands) == 0 {
		delete(d, t)
	}
}

func setOrDelete[K comparable, V any](m map[K]*V, key K, value *V) {
	if m[key] = value; value == nil {
		delete(m, key)
	}
}

func (d directory) types() []frame.ID { return slices.SortedFunc(maps.Keys(d), frame.ID.Compare) }

// instances are in the order of their nodes.
func (d directory) instances(t frame.ID) (all []instance) {
	if s := d[t]; s != nil {
		for _, node := range sortedNodes(s.instances) {
			all = append(all, instance{s.instances[node], node})
		}
	}
	return all
}

func sortedNodes[V any](m map[netip.Addr]V) []netip.Addr {
	return slices.SortedFunc(maps.Keys(m), netip.Addr.Compare)
}

// view returns the field of a type's instances that have some attributes.
func (p *plugin) view(t frame.ID, wanted advert.Attributes) *view {
	s, graph := p.directory[t], p.mesh.graph()
	if s == nil {
		return p.newView(nil)
	}
	if s.graph != graph || len(s.views) > maxViews {
		s.graph, s.views = graph, map[advert.Attributes]*view{}
	}
	if s.views[wanted] == nil {
		s.views[wanted] = p.newView(slices.DeleteFunc(p.directory.instances(t), func(i instance) bool { return !i.Attributes.Has(wanted) }))
	}
	return s.views[wanted]
}

// newView takes the instances in an order that all nodes agree on.
func (p *plugin) newView(instances []instance) *view {
	var providers, consumers []field.Charge
	for _, i := range instances {
		providers = append(providers, i.charge(i.node, float64(i.Capacity)))
	}
	if model, ok := feelingLoad(instances); ok {
		demands := p.directory[model.Type.ID()].demands
		for _, node := range sortedNodes(demands) {
			consumers = append(consumers, model.charge(node, model.Load*demands[node].Rate))
		}
	}
	v := &view{Field: field.New(p.mesh.graph(), providers, consumers), instances: instances}
	v.way, v.inRange = v.Way(p.mesh.self)
	return v
}

// feelingLoad returns the instance whose shape the consumers' charges take, if any has a load.
func feelingLoad(instances []instance) (instance, bool) {
	for _, i := range instances {
		if i.Load > 0 {
			return i, true
		}
	}
	return instance{}, false
}

// charge has the instance's law and range.
func (i instance) charge(node netip.Addr, strength float64) field.Charge {
	law := field.Law{Exponent: i.Exponent, Halving: i.Halving, Threshold: i.Threshold}
	return field.Charge{Node: node, Strength: strength, Range: int(i.Range), Law: law}
}
