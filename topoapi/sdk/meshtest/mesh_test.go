package meshtest_test

import (
	"context"
	"math"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk/meshtest"
)

// shunning is a metric that makes the neighbour in its settings dear.
func shunning(needs *topoapi.Needs) sdk.Plugin {
	return sdk.Plugin{Name: "shun", Version: "1", Needs: needs, New: func(settings sdk.Settings) (sdk.Logic, error) {
		var s struct{ Neighbor string }
		err := settings.Decode(&s)
		return sdk.Metric("shun", func(link *topoapi.Link) float64 {
			if link.GetNeighbor() == s.Neighbor {
				return 10
			}
			return link.GetMeasuredCost()
		}), err
	}}
}

func TestAMetricSteersThroughLossAndReturn(t *testing.T) {
	for seed := range uint64(10) {
		mesh := meshtest.NewSeeded(t, seed)
		a := mesh.Add(meshtest.WithSettings(shunning(&topoapi.Needs{Watch: true, SetCosts: true}), `neighbor = "10.77.0.2"`))
		dear, cheap, far := mesh.Add(), mesh.Add(), mesh.Add()
		mesh.Link(a, dear, far, cheap, a)
		shunned := func() bool { return a.NextHop(far) == cheap && math.Abs(a.Cost(dear)-10) < 1 }
		mesh.Await("the cheap way", shunned)

		mesh.Unlink(a, dear)
		mesh.Await("the link's loss", func() bool { return math.IsInf(a.Cost(dear), 1) })
		mesh.Run(time.Minute)
		mesh.Link(a, dear)
		mesh.Await("the same cost again", shunned)

		mesh.LinkLossy(a, cheap, 0.2)
		mesh.Await("a cost that follows the ETX", func() bool { return a.Cost(cheap) > 1.2 })
		cheap.PowerOff()
		mesh.Await("the only way left", func() bool { return a.NextHop(far) == dear })
	}
}

func TestAnUndeclaredCallEndsThePlugin(t *testing.T) {
	for need, needs := range map[string]*topoapi.Needs{`"set_costs"`: {Watch: true}, `"watch"`: nil} {
		mesh := meshtest.New(t)
		var failure error
		mesh.OnFailure = func(_ *meshtest.Node, _ string, err error) { failure = err }
		mesh.Add(shunning(needs))
		mesh.Await("a failure", func() bool { return failure != nil })
		if !strings.Contains(failure.Error(), need) {
			t.Errorf("failed with %q, which does not name %s", failure, need)
		}
	}
}

// beacon counts its starts, and publishes what it is told, without watching.
type beacon struct {
	host   *sdk.Host
	starts []byte
}

func (b *beacon) Start(ctx context.Context, host *sdk.Host) (*topoapi.WatchRequest, error) {
	b.starts, _ = host.Store.Load("starts")
	b.host, b.starts = host, append(b.starts, '|')
	if _, err := host.Register(ctx, &topoapi.RegisterRequest{Registration: &topoapi.Registration{Service: 300}}); err != nil {
		return nil, err
	}
	return sdk.NoEvents(), host.Store.Save("starts", b.starts)
}

func (*beacon) Handle(context.Context, *topoapi.Event) error { return nil }

func (b *beacon) Command(ctx context.Context, _ string, arguments []byte, reply func([]byte, error)) {
	_, err := b.host.Publish(ctx, &topoapi.PublishRequest{Service: 300, Payload: arguments})
	reply([]byte(strconv.Itoa(len(b.starts))), err)
}

func TestAServiceCrossesTheMeshAndKeepsItsFiles(t *testing.T) {
	mesh := meshtest.New(t)
	a := mesh.Add(sdk.Plugin{
		Name: "beacon", Version: "1", Needs: &topoapi.Needs{Publish: []uint32{300}},
		New: func(sdk.Settings) (sdk.Logic, error) { return &beacon{}, nil },
	})
	far := mesh.Add()
	mesh.Link(a, mesh.Add(), far)
	mesh.AwaitRoutes()
	first := a.Logic("beacon")
	a.Restart()
	mesh.Run(30 * time.Second)

	var heard *topoapi.Bucket
	far.Watch(&topoapi.WatchRequest{Kinds: []topoapi.EventKind{topoapi.EventBucketReceived}}, func(event *topoapi.Event) {
		heard = event.GetBucket()
	})
	if starts, err := a.Call("beacon", "say", "hello"); starts != "2" || err != nil || a.Logic("beacon") == first {
		t.Errorf("after a restart it counts %s starts (%v)", starts, err)
	}
	mesh.Await("the update", func() bool { return heard != nil })
	if string(heard.GetPayload()) != "hello" || heard.GetOrigin() != a.String() {
		t.Errorf("heard %v", heard)
	}
}
