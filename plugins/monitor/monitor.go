// Package monitor is the plugin that shows a node to people and to their tools:
// olsrd's status formats, Prometheus metrics, a stream of events and a map.
//
// Its logic mirrors the node's tables. Its shell serves them, and asks the daemon
// for the rest only while someone is looking.
package monitor

import (
	"context"
	"sync"
	"time"

	"github.com/olsrd-go/olsrd-go/plugins/monitor/mirror"
	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// Name is the plugin's name.
const Name = "monitor"

// Plugin returns the monitor.
func Plugin() sdk.Plugin { return sdk.Plugin{Name: Name, New: newPlugin} }

type plugin struct {
	settings settings
	host     *sdk.Host
	mirror   mirror.Mirror // belongs to the loop

	mu     sync.Mutex
	cached *mirror.State
}

func newPlugin(text sdk.Settings) (sdk.Logic, error) {
	s, err := parseSettings(text)
	if err != nil {
		return nil, err
	}
	return &plugin{settings: s}, nil
}

func (p *plugin) Start(_ context.Context, host *sdk.Host) (*topoapi.WatchRequest, error) {
	p.host = host
	return mirror.Watch(), nil
}

func (p *plugin) Handle(_ context.Context, event *topoapi.Event) error {
	p.mirror.Apply(p.host.Now(), event)
	return nil
}

// state returns the node's state as it was at most maxAge before the call.
// Callers that wait together share one, so the daemon never has more than one
// question from the monitor before it.
func (p *plugin) state(ctx context.Context, maxAge time.Duration) (*mirror.State, error) {
	oldest := p.host.Now().Add(-maxAge)
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.cached != nil && p.cached.Time.After(oldest) {
		return p.cached, nil
	}
	var state *mirror.State
	err := p.host.Do(ctx, func(context.Context) error {
		state = p.mirror.State(p.host.Now())
		return nil
	})
	if err == nil {
		err = state.Complete(ctx, p.host)
	}
	if err != nil {
		return nil, err
	}
	p.cached = state
	return state, nil
}
