package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

const goldService = 7800

// leafAndLoop has a leaf, node 0, and paths of different lengths from it.
//
//	0 - 1 - 2 - 3 - 4
//	     \     /
//	      5 - 6
func leafAndLoop() *netjson.Graph {
	return netjson.New(7, [][2]int{{0, 1}, {1, 2}, {2, 3}, {3, 4}, {1, 5}, {5, 6}, {6, 3}}...)
}

// bytesIn adds up the bodies of the messages of some types.
func bytesIn(messages []wire.Message, types ...wire.Type) (total int) {
	for _, message := range messages {
		if slices.Contains(types, message.Type) {
			total += len(message.Body)
		}
	}
	return total
}

func TestPayloadReachesEverySubscriberWithinItsHopLimit(t *testing.T) {
	t.Parallel()
	for _, dialect := range []string{"lq", "rfc3626"} {
		for carriage, vehicles := range map[string][]wire.Type{"message": {wire.TypeBuckets}, "inline": {wire.TypeTC, wire.TypeLQTC}} {
			t.Run(dialect+" "+carriage, func(t *testing.T) {
				t.Parallel()
				m := formMesh(t, leafAndLoop(), fmt.Sprintf("dialect = %q\n[buckets]\ncarriage = %q\n", dialect, carriage))
				capture := m.capture(4)
				subscribers := map[int]*background{}
				for i := 1; i < len(m.Nodes); i++ {
					subscribers[i] = m.subscribe(i, goldService)
				}
				near, far, hops := randomPayload(20<<10), randomPayload(20<<10), m.Graph.Distances(0)

				m.publish(0, goldService, near, "--ttl", "2")
				for i, s := range subscribers {
					if hops[i] <= 2 {
						s.expect(t, near)
					}
				}
				// If the first had gone too far, it would be there before the second.
				m.publish(0, goldService, far)
				for i, s := range subscribers {
					if hops[i] <= 2 {
						s.expect(t, near, far)
					} else {
						s.expect(t, far)
					}
				}
				await(t, func() error {
					if got := bytesIn(capturedMessages(t, capture, m.Nodes[3]), vehicles...); got < len(far) {
						return fmt.Errorf("only %d bytes came in messages of type %v", got, vehicles)
					}
					return nil
				})
			})
		}
	}
}

func TestMPRTakesOverTheBucketsOfALeaf(t *testing.T) {
	t.Parallel()
	for _, carriage := range []string{"message", "inline"} {
		t.Run(carriage, func(t *testing.T) {
			t.Parallel()
			m := formMesh(t, netjson.Line(4), fmt.Sprintf("dialect = \"rfc3626\"\ntc_redundancy = 0\n[buckets]\ncarriage = %q\n", carriage))
			capture, subscriber, payload := m.capture(0), m.subscribe(3, goldService), randomPayload(20<<10)
			described := m.subscribe(2, goldService, "--json")
			m.publish(0, goldService, payload)
			subscriber.expect(t, payload)
			described.awaitText(t, `"origin":"10.77.0.1"`)
			if got := bytesIn(capturedMessages(t, capture, m.Nodes[0]), wire.TypeHello); got < len(payload) {
				t.Errorf("the leaf's HELLOs held %d bytes, less than the payload", got)
			}
		})
	}
}

func TestPublishRefusesWithTheReason(t *testing.T) {
	t.Parallel()
	m := formMesh(t, netjson.Line(1), "")
	_, err := m.daemons[0].Register(labtest.Context(t), goldService)
	check(t, err)
	if _, err := m.try(0, []byte("x"), "publish", "7800"); err == nil || !strings.Contains(err.Error(), "publisher") {
		t.Errorf("a second publisher got: %v", err)
	}
	if _, err := m.try(0, randomPayload(64<<10+1), "publish", "300"); err == nil || !strings.Contains(err.Error(), "65536") {
		t.Errorf("too large a payload got: %v", err)
	}
}
