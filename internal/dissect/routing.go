package dissect

import (
	"net/netip"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// Hello is the body of a HELLO or LQ_HELLO.
type Hello struct {
	Interval    float64 `json:"interval_seconds"`
	Willingness uint8   `json:"willingness"`
	Links       []Link  `json:"links"`
}

// Link is one address in a HELLO.
type Link struct {
	Edge
	Code         uint8  `json:"code"`
	LinkType     string `json:"link_type"`
	NeighborType string `json:"neighbor_type"`
}

// TC is the body of a TC or LQ_TC.
type TC struct {
	ANSN  uint16 `json:"ansn"`
	Whole bool   `json:"whole"`
	Edges []Edge `json:"edges"`
}

// Edge is a listed neighbour. It has a Quality in the link-quality dialect.
type Edge struct {
	Address netip.Addr `json:"address"`
	*Quality
}

// Quality is how well a link works in each direction, from 0 to 255.
type Quality struct {
	LQ  uint8 `json:"lq"`
	NLQ uint8 `json:"nlq"`
	// Layout is inferred from which bytes are in use.
	Layout string `json:"layout"`
}

// Network is one pair of an HNA. Prefix is zero if the mask is unusable.
type Network struct {
	Address netip.Addr   `json:"address"`
	Mask    netip.Addr   `json:"mask"`
	Prefix  netip.Prefix `json:"prefix"`
}

func newEdge(addr netip.Addr, q wire.Quality, hasQuality bool) Edge {
	if !hasQuality {
		return Edge{Address: addr}
	}
	layout := wire.LayoutFF
	if lq, nlq := layout.Unpack(q); lq == 0 && nlq == 0 && q != (wire.Quality{}) {
		layout = layout.Other()
	}
	lq, nlq := layout.Unpack(q)
	return Edge{Address: addr, Quality: &Quality{LQ: lq, NLQ: nlq, Layout: layout.String()}}
}

func (m *Message) readHello(f wire.Family, raw wire.Message) error {
	var h wire.Hello
	err := h.Decode(f, raw)
	if len(raw.Body) < wire.HelloHeaderSize {
		return err
	}
	m.Hello = &Hello{
		Interval:    h.Interval.Duration().Seconds(),
		Willingness: h.Willingness,
		Links: convert(h.Links, func(l wire.HelloLink) Link {
			return Link{
				Edge:         newEdge(l.Addr, l.Quality, raw.Type == wire.TypeLQHello),
				Code:         l.Code(),
				LinkType:     [...]string{"unspecified", "asymmetric", "symmetric", "lost"}[l.Link],
				NeighborType: [...]string{"none", "symmetric", "mpr", "invalid"}[l.Neighbor],
			}
		}),
	}
	if err != nil || len(h.Block) == 0 {
		return err
	}
	return m.readBlock(f, h.Block)
}

func (m *Message) readTC(f wire.Family, raw wire.Message) error {
	var tc wire.TC
	err := tc.Decode(f, raw)
	if len(raw.Body) < wire.TCHeaderSize {
		return err
	}
	m.TC = &TC{ANSN: tc.ANSN, Whole: tc.Whole, Edges: convert(tc.Edges, func(e wire.Edge) Edge {
		return newEdge(e.Addr, e.Quality, raw.Type == wire.TypeLQTC)
	})}
	if err != nil || len(tc.Block) == 0 {
		return err
	}
	return m.readBlock(f, tc.Block)
}

func (m *Message) readHNA(f wire.Family, body []byte) error {
	networks, err := wire.DecodeHNA(nil, f, body)
	m.Networks = convert(networks, func(n wire.Network) Network {
		prefix, _ := n.Prefix()
		return Network{Address: n.Addr, Mask: n.Mask, Prefix: prefix}
	})
	return err
}
