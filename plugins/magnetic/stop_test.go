package magnetic

import (
	"context"
	"errors"
	"net/netip"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
	"google.golang.org/grpc"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk/sdktest"
)

type failingDaemon struct{ topoapi.NodeServiceClient }

var errCallFailed = errors.New("the call failed")

func (failingDaemon) SetRoutes(context.Context, *topoapi.SetRoutesRequest, ...grpc.CallOption) (*topoapi.SetRoutesResponse, error) {
	return nil, errCallFailed
}

func (failingDaemon) WithdrawPrefix(context.Context, *topoapi.WithdrawPrefixRequest, ...grpc.CallOption) (*topoapi.WithdrawPrefixResponse, error) {
	return nil, errCallFailed
}

// A daemon that stops loses its links first, so the plugin is often in a call when its turn comes.
func TestAnycastCallsWarnUnlessAStopCutThemShort(t *testing.T) {
	stopped, stop := context.WithCancel(background)
	stop()
	for ctx, want := range map[context.Context]int{background: 2, stopped: 0} {
		core, warnings := observer.New(zap.WarnLevel)
		p := &plugin{host: sdktest.NewHost(failingDaemon{}, &sdktest.Loop{}), system: noSystem{}, anycast: newAnycast()}
		p.host.Log = zap.New(core)
		address := netip.MustParseAddr("10.99.0.1")
		p.anycast.held[address], p.anycast.routes[address] = true, anycastRoute{}

		p.routeAnycast(ctx)
		p.releaseUnused(ctx)
		if warnings.Len() != want {
			t.Errorf("with %v, got the warnings %v, want %d", ctx, warnings.All(), want)
		}
	}
}
