package sdk

import (
	"context"
	"errors"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// Reconfigurer is implemented by a Logic that takes new settings while it runs.
// Any other is restarted when a reload changes its settings.
type Reconfigurer interface {
	// Reconfigure gets the plugin's whole table, which [Plugin.New] has accepted.
	// If it returns an error, the plugin is restarted with those settings.
	Reconfigure(ctx context.Context, settings Settings) error
}

func (p *process) Reconfigure(ctx context.Context, request *topoapi.ReconfigureRequest) (*topoapi.ReconfigureResponse, error) {
	if err := p.level.UnmarshalText([]byte(request.GetLogLevel())); err != nil {
		return nil, status.Error(codes.InvalidArgument, err.Error())
	}
	err := p.loop.Do(ctx, func(ctx context.Context) error { return p.reconfigure(ctx, Settings(request.GetSettings())) })
	return &topoapi.ReconfigureResponse{}, err
}

func (p *process) reconfigure(ctx context.Context, settings Settings) error {
	if settings == p.settings {
		return nil
	}
	logic, ok := p.logic.(Reconfigurer)
	if !ok {
		return errors.New("it reads its settings only at its start")
	}
	if _, err := p.plugin.New(settings); err != nil {
		return err
	}
	if err := logic.Reconfigure(ctx, settings); err != nil {
		return err
	}
	p.settings = settings
	return nil
}
