package node

import (
	"cmp"
	"context"
	"math"
	"net/netip"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/olsr/hello"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// metric is the client that sets the costs of this node's links, if any.
type metric struct {
	session *Session
	label   string
	// warned says that a bad cost of this client has been logged.
	warned bool
	// unwilling says that the client has set the willingness to 0, from former.
	unwilling bool
	former    uint8
}

func (m *metric) name() string { return cmp.Or(m.label, "etx") }

type linkKey struct {
	iface  string
	remote netip.Addr
}

// SetLinkCosts makes the session the node's metric, and replaces all costs.
func (s *Session) SetLinkCosts(_ context.Context, req *topoapi.SetLinkCostsRequest) (*topoapi.SetLinkCostsResponse, error) {
	n := s.node
	if req.GetMetric() == "" || len(req.GetMetric()) > maxName {
		return nil, invalid("a metric needs a name of 1 to %d bytes", maxName)
	}
	costs := make(map[linkKey]float64, len(req.GetCosts()))
	for _, c := range req.GetCosts() {
		remote, err := n.parseAddr("remote address", c.GetRemoteAddress())
		if err != nil {
			return nil, err
		}
		costs[linkKey{c.GetInterface(), remote}] = c.GetCost()
	}
	if n.metric.session != s || n.metric.label != req.GetMetric() {
		n.metric.session, n.metric.label, n.metric.warned = s, req.GetMetric(), false
	}
	n.setUnwilling(req.GetUnwilling())
	n.engine.AssignCosts(n.now, func(l *hello.Link) hello.Cost {
		if cost, listed := costs[linkKey{l.Interface.Name, l.Remote}]; listed {
			return n.fixedPoint(cost)
		}
		return 0
	})
	n.dispatch()
	return &topoapi.SetLinkCostsResponse{}, nil
}

// setUnwilling leaves alone a willingness that was set in the meantime.
func (n *Node) setUnwilling(unwilling bool) {
	switch m := &n.metric; {
	case unwilling == m.unwilling:
	case unwilling:
		m.former = n.engine.Willingness()
		n.engine.SetWillingness(n.now, olsr.WillNever)
	case n.engine.Willingness() == olsr.WillNever:
		n.engine.SetWillingness(n.now, m.former)
	}
	n.metric.unwilling = unwilling
}

// fixedPoint is zero, which stands for ETX, if the cost makes no sense.
func (n *Node) fixedPoint(cost float64) hello.Cost {
	if cost >= 0 && !math.IsInf(cost, 0) {
		return hello.Cost(min(max(cost, 1)*float64(hello.UnitCost), float64(hello.InfiniteCost)))
	}
	if !n.metric.warned {
		n.metric.warned = true
		n.log.Warn("the metric gave a negative or non-finite cost, so that link costs its ETX",
			zap.String("metric", n.metric.label), zap.Float64("cost", cost))
	}
	return 0
}

func (s *Session) releaseMetric() {
	if n := s.node; n.metric.session == s {
		n.setUnwilling(false)
		n.metric = metric{}
		n.engine.AssignCosts(n.now, func(*hello.Link) hello.Cost { return 0 })
	}
}
