package group

import (
	"context"
	"time"

	"github.com/olsrd-go/olsrd-go/plugins/group/policy"
)

const (
	beaconInterval = time.Second
	// beaconLife is how long a neighbour's beacon counts.
	beaconLife = 5 * time.Second
)

type beaconTimer struct {
	backoff
	last string
}

func (p *plugin) hears(n *neighbor) bool {
	return n.beacon.Group != "" && !p.reached(n.heardAt.Add(beaconLife))
}

func (p *plugin) hearBeacon(n *neighbor, b *beacon) error {
	if b.Group == "" {
		if p.charter != nil && p.beacon.pause == beaconInterval {
			p.beacon.backoff = backoff{}
		}
	} else if err := policy.CheckName(b.Group); err != nil {
		return err
	}
	if p.now.Sub(n.heardAt) >= beaconLife && !n.bonded {
		n.proof = nil
	}
	if b.standing != n.beacon.standing || b.Open != n.beacon.Open {
		n.applications = backoff{}
	}
	n.beacon, n.heardAt = *b, p.now
	return nil
}

// sendBeacon speaks only while a stranger is near. A change goes out at once, which
// is what lets a group spread along a chain faster than a beacon a hop.
func (p *plugin) sendBeacon(ctx context.Context) {
	var b beacon
	if p.charter != nil {
		b = beacon{standing: p.charter.standing, Open: p.hasLeader(), Posts: p.posts()}
	}
	m := message{Beacon: &b}
	if text := string(m.bytes()); text != p.beacon.last {
		p.beacon = beaconTimer{last: text}
	}
	if p.charter == nil && p.beacon.pause == beaconInterval {
		return
	}
	for _, n := range p.neighbors {
		if !n.symmetric() {
			if p.fire(&p.beacon.backoff, beaconInterval) {
				p.say(ctx, m)
			}
			return
		}
	}
}
