package router

import (
	"time"

	"github.com/olsrd-go/olsrd-go/plugins/router/paths"
)

const (
	// debounce gathers the events that one packet causes.
	debounce = 2 * time.Millisecond
	// Under churn, runs are this far apart at most: a broken path is urgent, a
	// better one is not.
	maxReshapePause = 50 * time.Millisecond
	maxRepricePause = time.Second
)

// pace spaces runs out: the pause doubles while they follow each other closely,
// and ends after a quiet spell.
type pace struct {
	last  time.Time
	pause time.Duration
}

// next returns when to act on a change.
func (p *pace) next(now time.Time, change paths.Change) time.Time {
	pause := p.pause
	if change == paths.Reshaped {
		pause = min(pause, maxReshapePause)
	}
	return now.Add(max(debounce, pause-now.Sub(p.last)))
}

func (p *pace) ran(now time.Time) {
	if now.Sub(p.last) > p.pause+maxRepricePause/2 {
		p.pause = debounce
	} else {
		p.pause = min(2*p.pause+debounce, maxRepricePause)
	}
	p.last = now
}
