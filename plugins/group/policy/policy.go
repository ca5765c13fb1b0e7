// Package policy is what the group plugin asks before it acts, and how it is answered.
package policy

import (
	"context"
	"fmt"
	"net/netip"
	"time"
)

// Policy decides requests. The plugin makes one call at a time.
type Policy interface {
	// Decide has until ctx is done. An error, a panic or a late answer denies.
	Decide(ctx context.Context, r Request) (Decision, error)
}

// Func makes a Policy of a function.
type Func func(context.Context, Request) (Decision, error)

// Decide implements [Policy].
func (f Func) Decide(ctx context.Context, r Request) (Decision, error) { return f(ctx, r) }

// Hook is a kind of request. Each comment names the fields of [Request] that are
// set, besides Group and Situation.
type Hook string

// The hooks of a leader.
const (
	// Membership admits Node, whose certificate has Names and who applies through Via.
	Membership Hook = "membership"
	// Gateway lets Node be a gateway to the group Exterior.
	Gateway Hook = "gateway"
	// Offer lets the group From learn of Destination, which lies in or behind the
	// group To, so that it can ask for routes there. Direction is Entry or Transit.
	Offer Hook = "offer"
	// Route lets Source open connections to Destination, with Direction, From and To.
	Route Hook = "route"
)

// The hooks of every node.
const (
	// GroupFound lets this node apply to Exterior, whose beacon it hears: to join
	// it or, if it is in another group, to be a gateway.
	GroupFound Hook = "group_found"
	// Welcome accepts the welcome of Leader, whose certificate has Names.
	Welcome Hook = "welcome"
	// Forward passes on Event.
	Forward Hook = "forward"
	// EventArrived accepts Event, which is for this node.
	EventArrived Hook = "event"
	// GroupLost tells that this node is a member no more. It had Leader.
	GroupLost Hook = "group_lost"
	// ExteriorLost tells that the group Exterior is heard no more.
	ExteriorLost Hook = "exterior_lost"
	// TimerFired tells that Timer is due.
	TimerFired Hook = "timer"
)

// IsLeaders reports whether only a leader is asked.
func (h Hook) IsLeaders() bool { return h == Membership || h == Gateway || h == Offer || h == Route }

// Direction is how traffic crosses a group.
type Direction string

// The directions.
const (
	Entry   Direction = "entry"
	Exit    Direction = "exit"
	Transit Direction = "transit"
)

// Request is one question.
type Request struct {
	Hook Hook
	// Group is this node's, or the one that it is joining.
	Group    string
	Exterior string

	Node, Via, Leader netip.Addr
	Names             []string

	Direction           Direction
	Source, Destination netip.Prefix
	// From is the group that traffic comes out of, and To the one that it goes
	// into. Each is Group or a neighbour of it.
	From, To string

	Event Event
	Timer string

	Situation
}

// Situation is what the node knows at the time of a request.
type Situation struct {
	Self    netip.Addr
	Now     time.Time
	Members int
	// Events has the last payload of each name that was accepted. It must not be changed.
	Events map[string]string
}

// Event is a message from one member's policy to another's.
type Event struct {
	Name    string     `json:"name"`
	Payload string     `json:"payload,omitempty"`
	From    netip.Addr `json:"from,omitzero"`
	// To is the leader if zero.
	To netip.Addr `json:"to,omitzero"`
}

// Verdict is the answer to a request.
type Verdict string

// The verdicts. The zero Verdict leaves the request to the next policy.
const (
	Allow Verdict = "allow"
	Deny  Verdict = "deny"
	// Ask holds a leader's request for a person. Elsewhere it denies.
	Ask Verdict = "ask"
)

// Decision is a verdict, and what follows from it.
type Decision struct {
	Verdict Verdict
	// Rule names what decided, for events and the log.
	Rule string
	// Timeout is how long Ask waits; ten minutes if zero.
	Timeout time.Duration
	Send    []Event
	Timers  []Timer
}

// Timer asks for one request of the hook [TimerFired]. It replaces any of its name.
type Timer struct {
	Name  string
	After time.Duration
}

// Subject says in words what is asked. Requests with one subject are one matter.
func (r *Request) Subject() string {
	switch r.Hook {
	case Membership:
		return fmt.Sprintf("%v joins %s", r.Node, r.Group)
	case Gateway:
		return fmt.Sprintf("%v is a gateway to %s", r.Node, r.Exterior)
	case Offer:
		return fmt.Sprintf("%s learns of %s", r.From, Text(r.Destination))
	case Route:
		return fmt.Sprintf("%s from %s (%s) to %s (%s)", r.Direction, Text(r.Source), r.From, Text(r.Destination), r.To)
	case GroupFound:
		return fmt.Sprintf("%s is heard", r.Exterior)
	case Welcome:
		return fmt.Sprintf("%v welcomes this node to %s", r.Leader, r.Group)
	case Forward, EventArrived:
		return fmt.Sprintf("%s from %v to %v", r.Event.Name, r.Event.From, r.Event.To)
	case GroupLost:
		return r.Group + " is lost"
	case ExteriorLost:
		return r.Exterior + " is lost"
	default:
		return r.Timer
	}
}

// Text writes a host as its address, and a network with its length.
func Text(p netip.Prefix) string {
	switch {
	case !p.IsValid():
		return ""
	case p.IsSingleIP():
		return p.Addr().String()
	}
	return p.String()
}
