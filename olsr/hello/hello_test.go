package hello

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

func TestCostIsOlsrds(t *testing.T) {
	for _, tt := range []struct {
		layout  wire.Layout
		lq, nlq uint8
		want    Cost
	}{
		{wire.LayoutFF, 255, 255, 1024},
		{wire.LayoutFF, 128, 255, 2040},
		{wire.LayoutFF, 25, 25, 106536},
		{wire.LayoutFF, 24, 255, InfiniteCost},
		{wire.LayoutFFEth, 254, 254, 1024},
		{wire.LayoutFFEth, 255, 254, 1024},
		{wire.LayoutFFEth, 255, 255, 102},
		{wire.LayoutFFEth, 127, 254, 2040},
	} {
		if got := CostOf(tt.layout, tt.lq, tt.nlq); got != tt.want {
			t.Errorf("CostOf(%v, %d, %d) = %d, want %d", tt.layout, tt.lq, tt.nlq, got, tt.want)
		}
	}
}

// channel feeds an estimator with packets, of which a share arrives.
type channel struct {
	estimator
	rand *rand.Rand
	sent uint16
}

func (c *channel) send(packets int, share float64) (announcements int) {
	for range packets {
		if c.sent++; c.rand.Float64() < share {
			before := c.announced
			if c.observe(c.sent); c.announced != before {
				announcements++
			}
		}
	}
	return announcements
}

func TestEstimatorIsSteadyYetFollowsAChange(t *testing.T) {
	for _, share := range []float64{0.1, 0.5, 0.7, 0.95, 1} {
		c := channel{estimator: estimator{announced: 1}, rand: rand.New(rand.NewPCG(1, 2))}
		c.send(500, share)
		// That is ten hours of HELLOs.
		if got := c.send(18000, share); got > 20 || math.Abs(c.announced-share) > 0.1 {
			t.Errorf("at %v: %d announcements, the last %.2f", share, got, c.announced)
		}
	}
	c := channel{estimator: estimator{announced: 1}, rand: rand.New(rand.NewPCG(1, 2))}
	c.send(5000, 1)
	if c.send(40, 0.4); c.announced > 0.7 {
		t.Errorf("40 packets after a fall to 0.4 the estimate is %.2f", c.announced)
	}
	if c.send(40, 1); c.announced < 1 {
		t.Errorf("40 packets after a recovery the estimate is %.2f", c.announced)
	}
}

func TestRestartIsNotLoss(t *testing.T) {
	for _, last := range []uint16{40, 30000, 65500} {
		var e estimator
		e.observe(last)
		if lost, restarted := e.observe(1); lost != 0 || !restarted {
			t.Errorf("from %d to 1: lost %d, restarted %v", last, lost, restarted)
		}
	}
}
