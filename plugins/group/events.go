package group

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"time"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/plugins/group/policy"
)

const (
	// maxHops ends an event that goes in circles, and rules that answer each other.
	maxHops = 64
	// maxEvents bounds the names that a node remembers.
	maxEvents = 16
	// shortestTimer keeps a policy from spinning.
	shortestTimer = 10 * time.Millisecond
)

// travellingEvent goes from member to member, so that each can apply its policy.
type travellingEvent struct {
	policy.Event
	Hops int `json:"hops"`
}

// carryOut leaves the sending to a later turn, as the pass may be half done.
func (p *plugin) carryOut(d policy.Decision, hops int) {
	for _, timer := range d.Timers {
		p.judge.timers[timer.Name] = p.now.Add(max(timer.After, shortestTimer))
		p.wakeAt(p.judge.timers[timer.Name])
	}
	for _, event := range d.Send {
		p.host.After(0, func(ctx context.Context) error {
			p.now = p.host.Now()
			if err := p.originate(ctx, event, hops); err != nil {
				p.host.Log.Warn("cannot send an event", zap.String("rule", d.Rule), zap.Error(err))
			}
			return nil
		})
	}
}

func (p *plugin) originate(ctx context.Context, event policy.Event, hops int) error {
	if p.charter == nil {
		return errors.New("this node is in no group")
	}
	event.From, event.To = p.self, cmp.Or(event.To, p.charter.Leader)
	return p.carry(ctx, travellingEvent{event, hops}, false)
}

// carry takes an event one hop further, or in.
func (p *plugin) carry(ctx context.Context, e travellingEvent, arrived bool) error {
	if err := e.Check(); err != nil {
		return err
	}
	switch e.Hops++; {
	case e.Hops < 1 || e.Hops > maxHops:
		return fmt.Errorf("the event %s has come too far", e.Name)
	case e.To == p.self:
		return p.accept(ctx, e)
	case !p.charter.lists(e.To) || !p.mesh.reaches(e.To):
		return fmt.Errorf("%v is not a member within reach", e.To)
	case arrived && !p.decide(ctx, policy.Request{Hook: policy.Forward, Event: e.Event}, e.Hops):
		return nil
	}
	return p.send(ctx, p.mesh.firstHop(e.To), message{Event: &e})
}

// accept makes an event part of the situation, on which any decision may depend.
func (p *plugin) accept(ctx context.Context, e travellingEvent) error {
	j := &p.judge
	if !p.decide(ctx, policy.Request{Hook: policy.EventArrived, Event: e.Event}, e.Hops) {
		return nil
	}
	payload, known := j.events[e.Name]
	if !known && len(j.events) >= maxEvents {
		return fmt.Errorf("rules see %d names of events, and %s is one more", maxEvents, e.Name)
	}
	if !known || payload != e.Payload {
		events := map[string]string{}
		maps.Copy(events, j.events)
		events[e.Name], j.events = e.Payload, events
		j.review()
		p.wakeAt(p.now)
	}
	return nil
}

func (p *plugin) startTimers() {
	for _, timer := range p.settings.rules.Timers() {
		p.judge.timers[timer.Name] = p.now.Add(timer.After)
	}
}

func (p *plugin) fireTimers(ctx context.Context) {
	j := &p.judge
	for _, name := range sortedKeys(j.timers) {
		if !p.reached(j.timers[name]) {
			continue
		}
		delete(j.timers, name)
		for _, timer := range p.settings.rules.Timers() {
			if timer.Name == name {
				p.carryOut(policy.Decision{Timers: []policy.Timer{timer}}, 0)
			}
		}
		p.notify(ctx, policy.Request{Hook: policy.TimerFired, Timer: name})
		j.review()
	}
}
