package policy

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"
)

// Limit is how long one policy may take over a request.
const Limit = time.Second

// Named is a policy and the name of its decisions that name no rule.
type Named struct {
	Name string
	Policy
}

// Engine asks policies in turn, and contains their faults. The zero value is ready.
type Engine struct {
	// overdue has the calls that ran out of time, by policy, until they return.
	overdue map[string]chan outcome
}

type outcome struct {
	Decision
	err error
}

// Decide returns the first verdict, or else the default: nothing crosses between
// groups, and all else is allowed. With an error, the verdict is Deny.
func (e *Engine) Decide(ctx context.Context, r Request, policies []Named) (Decision, error) {
	var d Decision
	for _, p := range policies {
		o := e.call(ctx, p, r)
		d.Rule = cmp.Or(o.Rule, p.Name)
		if o.err == nil && o.Verdict != "" && o.Verdict != Allow && o.Verdict != Deny && (o.Verdict != Ask || !r.Hook.IsLeaders()) {
			o.err = fmt.Errorf("%q is no verdict for the hook %s", o.Verdict, r.Hook)
		}
		if o.err != nil {
			return Decision{Verdict: Deny, Rule: d.Rule}, o.err
		}
		d.Send, d.Timers = append(d.Send, o.Send...), append(d.Timers, o.Timers...)
		if d.Verdict, d.Timeout = o.Verdict, o.Timeout; d.Verdict != "" {
			return d, nil
		}
	}
	d.Verdict, d.Rule = Allow, "default"
	if r.Hook == Offer || r.Hook == Route {
		d.Verdict = Deny
	}
	return d, nil
}

// call cannot stop a policy that is stuck, so it starts no second call of it.
func (e *Engine) call(ctx context.Context, p Named, r Request) outcome {
	if done := e.overdue[p.Name]; done != nil {
		select {
		case <-done:
			delete(e.overdue, p.Name)
		default:
			return outcome{err: errors.New("it is still busy with an earlier request")}
		}
	}
	ctx, cancel := context.WithTimeout(ctx, Limit)
	defer cancel()
	done := make(chan outcome, 1)
	go func() {
		var o outcome
		defer func() {
			if cause := recover(); cause != nil {
				o.err = fmt.Errorf("panic: %v", cause)
			}
			done <- o
		}()
		o.Decision, o.err = p.Decide(ctx, r)
	}()
	select {
	case o := <-done:
		if ctx.Err() == nil {
			return o
		}
	case <-ctx.Done():
		if e.overdue == nil {
			e.overdue = map[string]chan outcome{}
		}
		e.overdue[p.Name] = done
	}
	return outcome{err: fmt.Errorf("it gave no answer within %v", Limit)}
}
