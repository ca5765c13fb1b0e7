package metric

import (
	"context"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/plugins/internal/linklayer"
)

// survey reads hardware, which may block. It returns what to do with the result,
// back in the loop.
type survey func() (apply func(), err error)

// askShell has the current metric's hardware read, unless the shell is still busy.
func (p *plugin) askShell() {
	var s survey
	switch p.current.Name {
	case energy:
		s = p.surveyBattery()
	case signal, airtime:
		s = p.surveyRadios(dialWiFi, linklayer.Resolve)
	}
	if s != nil {
		select {
		case p.surveys <- s:
		default:
		}
	}
}

func (p *plugin) Open(ctx context.Context) (func() error, error) {
	p.surveys = make(chan survey, 1)
	return func() error {
		go p.runSurveys(ctx) // not waited for: it holds nothing, and a driver may hang
		<-ctx.Done()
		return nil
	}, nil
}

func (p *plugin) runSurveys(ctx context.Context) {
	// A lasting fault is logged once.
	var lastFault string
	for s := range p.surveys {
		apply, err := s()
		if err == nil {
			lastFault = ""
			err = p.host.Do(ctx, func(ctx context.Context) error {
				apply()
				return p.update(ctx)
			})
		}
		if ctx.Err() != nil {
			return
		}
		if err != nil && err.Error() != lastFault {
			lastFault = err.Error()
			p.host.Log.Warn("no reading; without one, or values from `olsrd-go metric feed`, links cost their ETX", zap.Error(err))
		}
	}
}
