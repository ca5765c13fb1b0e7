// Package meshmap draws a mesh as one node sees it, for a page that follows the
// node live or replays a simulation.
//
// A [Painter] turns the node's state into a [View]. The page is sent what changed
// from one view to the next.
package meshmap

// View is all that the page shows at one time.
type View struct {
	// Time is in milliseconds since 1970.
	Time int64 `json:"time"`
	// Self is the main address of the node that looks.
	Self    string `json:"self"`
	Version string `json:"version,omitempty"`
	// Mutual says that a link counts only if both its ends advertise it.
	Mutual bool `json:"mutual"`

	Nodes     Table[Node]     `json:"nodes,omitempty"`
	Links     Table[Link]     `json:"links,omitempty"`
	Neighbors Table[Neighbor] `json:"neighbors,omitempty"`
	Services  Table[Service]  `json:"services,omitempty"`
	Plugins   Table[Plugin]   `json:"plugins,omitempty"`
	Notes     Table[Note]     `json:"notes,omitempty"`
	// Field has the key "SERVICE NODE".
	Field Table[Point] `json:"field,omitempty"`
}

// Table holds rows by key. In a patch, a nil row is one that has gone.
type Table[Row comparable] map[string]*Row

func (t Table[Row]) since(old Table[Row]) Table[Row] {
	patch := Table[Row]{}
	for key, row := range t {
		if was := old[key]; was == nil || *was != *row {
			patch[key] = row
		}
	}
	for key := range old {
		if t[key] == nil {
			patch[key] = nil
		}
	}
	return patch
}

// Since returns the patch that turns an older view into this one.
func (v View) Since(old View) View {
	v.Nodes, v.Links, v.Neighbors = v.Nodes.since(old.Nodes), v.Links.since(old.Links), v.Neighbors.since(old.Neighbors)
	v.Services, v.Plugins = v.Services.since(old.Services), v.Plugins.since(old.Plugins)
	v.Notes, v.Field = v.Notes.since(old.Notes), v.Field.since(old.Field)
	return v
}

// Node has its main address for a key.
type Node struct {
	X    int    `json:"x"`
	Y    int    `json:"y"`
	Name string `json:"name,omitempty"`
	// Via is the neighbour that the route goes through, or empty without a route.
	Via  string  `json:"via,omitempty"`
	Hops uint32  `json:"hops,omitempty"`
	Cost float64 `json:"cost,omitempty"`
	// Relay says that the node relays for the one that looks, and Selector the reverse.
	Relay    bool `json:"relay,omitempty"`
	Selector bool `json:"selector,omitempty"`
	// Aliases and Prefixes are separated by spaces.
	Aliases  string `json:"aliases,omitempty"`
	Prefixes string `json:"prefixes,omitempty"`
	Group    string `json:"group,omitempty"`
	Role     string `json:"role,omitempty"`
	// Gateway says that the node joins its group to another, as a leader may too.
	Gateway bool `json:"gateway,omitempty"`
}

// Link has the key "A B", with the lesser text first.
type Link struct {
	// Forth is the cost that A advertises, and Back B's. Each is 0 if there is no
	// usable one.
	Forth float64 `json:"forth"`
	Back  float64 `json:"back"`
	// Quality is the share of round trips that succeed.
	Quality float64 `json:"quality"`
	// Border marks a link between the gateways of two groups.
	Border bool `json:"border,omitempty"`
}

// Neighbor is a link of the node that looks.
type Neighbor struct {
	Node      string  `json:"node"`
	Interface string  `json:"interface"`
	State     string  `json:"state"`
	LQ        float64 `json:"lq"`
	NLQ       float64 `json:"nlq"`
	Cost      float64 `json:"cost"`
}

// Service is a service of buckets, an instance in the DNS, or a MAGNETic one.
type Service struct {
	Kind   string `json:"kind"`
	Name   string `json:"name"`
	Node   string `json:"node,omitempty"`
	Detail string `json:"detail"`
}

// Plugin has its name for a key.
type Plugin struct {
	State    string `json:"state"`
	Restarts uint32 `json:"restarts"`
	Error    string `json:"error,omitempty"`
}

// Note is a recent event, with its serial number for a key.
type Note struct {
	Time int64  `json:"time"`
	Node string `json:"node,omitempty"`
	Text string `json:"text"`
	Bad  bool   `json:"bad,omitempty"`
}

// Point is a service's field at one node that a provider is in range of.
type Point struct {
	// Potential is 0 at a provider, where it is infinite.
	Potential float64 `json:"potential"`
	Next      string  `json:"next,omitempty"`
	Provider  string  `json:"provider"`
}
