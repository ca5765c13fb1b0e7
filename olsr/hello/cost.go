package hello

import (
	"math"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// Cost is a link's expected transmission count (ETX), in olsrd's fixed point.
type Cost uint32

const (
	// UnitCost is that of a link that loses nothing.
	UnitCost Cost = 1024
	// InfiniteCost is that of a link that cannot be routed over.
	InfiniteCost Cost = 1 << 22
)

const (
	perfect = 255
	// Below this quality olsrd takes a link for broken.
	usable = 25
	// Above this quality etx_ffeth takes a wired link for perfect.
	nearlyPerfect = 242
)

// CostOf computes a link's cost exactly as olsrd does, so that all nodes of a
// mesh sum the same numbers.
func CostOf(layout wire.Layout, lq, nlq uint8) Cost {
	if lq < usable || nlq < usable {
		return InfiniteCost
	}
	cost := UnitCost * perfect * perfect / (Cost(scaled(layout, lq)) * Cost(scaled(layout, nlq)))
	if layout == wire.LayoutFFEth && lq == perfect && nlq == perfect {
		return cost / 10
	}
	return cost
}

// qualitiesOf is the inverse of CostOf, for the nearest finite cost of at least 1.
func qualitiesOf(layout wire.Layout, cost Cost) (lq, nlq uint8) {
	offset := 0.0
	if layout == wire.LayoutFFEth {
		offset = 1
	}
	clamp := func(q float64) float64 { return min(max(math.Round(q), usable+offset), perfect) }
	product := perfect * perfect * float64(UnitCost) / float64(cost)
	first := clamp(math.Sqrt(product))
	return uint8(first - offset), uint8(clamp(product/first) - offset)
}

// Share converts a quality byte to the share of packets that arrive.
func Share(layout wire.Layout, quality uint8) float64 {
	return float64(scaled(layout, quality)) / perfect
}

// ETX converts c to transmissions per packet.
func (c Cost) ETX() float64 {
	if c >= InfiniteCost {
		return math.Inf(1)
	}
	return float64(c) / float64(UnitCost)
}

// scaled undoes the offset by which etx_ffeth keeps 255 for wired links.
func scaled(layout wire.Layout, quality uint8) uint8 {
	if layout == wire.LayoutFFEth && quality > 0 && quality < perfect {
		return quality + 1
	}
	return quality
}

// qualityByte encodes a measured share. Loss alone never makes a link unusable,
// since it may be the only one; a multiplier can.
func qualityByte(layout wire.Layout, share, multiplier float64, wired bool) uint8 {
	quality := uint8(max(math.Round(share*perfect), usable+1) * multiplier)
	switch {
	case layout != wire.LayoutFFEth || quality == 0:
		return quality
	case wired && quality > nearlyPerfect:
		return perfect
	}
	return quality - 1
}
