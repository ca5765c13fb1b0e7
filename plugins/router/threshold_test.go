package router

import "testing"

func TestGatewayThreshold(t *testing.T) {
	const lan = "192.0.2.0/24"
	r := newRig(t, "gateway_threshold = 0.5")
	r.snapshot(1, lq, linkTo(2), linkTo(3), node(1, costs{2: 4, 3: 9}), node(2, costs{1: 1}, anywhere, lan), node(3, costs{1: 1}, anywhere, lan))
	r.want("2>2 3>3 0.0.0.0/0>2 192.0.2.0/24>2")
	r.change(node(1, costs{2: 4, 3: 2.1}))
	r.want("2>2 3>3 0.0.0.0/0>2 192.0.2.0/24>3")
	r.change(node(1, costs{2: 4, 3: 1.9}))
	r.want("2>2 3>3 0.0.0.0/0>3 192.0.2.0/24>3")
	r.change(node(3, costs{1: 1}))
	r.want("2>2 3>3 0.0.0.0/0>2 192.0.2.0/24>2")

	if _, err := Plugin().New("gateway_threshold = 1.5"); err == nil {
		t.Error("a threshold above 1 was accepted")
	}
}
