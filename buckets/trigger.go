package buckets

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/buckets/internal/drop"
)

// MaxTriggers is the most triggers in one registration.
const MaxTriggers = 64

// Direction says what a trigger does.
type Direction uint8

// The directions.
const (
	Out Direction = iota + 1 // notifies the client
	In                       // publishes the client's current payload
)

// Trigger acts at every Nth occurrence of an event.
type Trigger struct {
	// Event means nothing to this layer; see [Layer.Occurred].
	Event     int32
	Direction Direction
	// Every is N; 0 means 1.
	Every uint32
	Code  uint16
}

// Notification is an Out trigger that fired.
type Notification struct {
	Owner         Owner
	Service, Code uint16
	Event         int32
	// Count is how often the event has occurred since the registration.
	Count uint64
}

type trigger struct {
	Trigger
	count  uint64
	sentAt time.Duration
}

func newTriggers(list []Trigger) []trigger {
	triggers := make([]trigger, len(list))
	for i, t := range list {
		t.Every = max(t.Every, 1)
		triggers[i] = trigger{Trigger: t, sentAt: -1}
	}
	return triggers
}

// SetPayload replaces what the In triggers with this data code send.
func (l *Layer) SetPayload(owner Owner, service, code uint16, payload []byte) error {
	p, err := l.publisherOf(owner, service, payload)
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(p.Triggers, func(t Trigger) bool { return t.Direction == In && t.Code == code }) {
		return fmt.Errorf("%w: nothing would send this payload; register service %d with an in trigger of data code %d",
			ErrInvalid, service, code)
	}
	if p.payloads == nil {
		p.payloads = map[uint16][]byte{}
	}
	p.payloads[code] = bytes.Clone(payload)
	return nil
}

// Occurred counts an event, and fires the triggers whose turn it is.
func (l *Layer) Occurred(now time.Duration, event int32) {
	for _, p := range l.publishers {
		for i := range p.triggers {
			if t := &p.triggers[i]; t.Event == event {
				if t.count++; t.count%uint64(t.Every) == 0 {
					l.fire(now, p, t)
				}
			}
		}
	}
}

func (l *Layer) fire(now time.Duration, p *publisher, t *trigger) {
	if t.Direction == Out {
		l.out.Notifications = append(l.out.Notifications,
			Notification{Owner: p.Owner, Service: p.Service, Code: t.Code, Event: t.Event, Count: t.count})
		return
	}
	// Sending is an event too, so once an instant is what ends the echo. And a
	// current payload would be stale by the time that a lone node has company.
	payload, set := p.payloads[t.Code]
	if !set || t.sentAt == now || !l.online() {
		return
	}
	t.sentAt = now
	if err := l.publish(now, p, t.Code, payload); errors.Is(err, ErrFull) {
		l.drops[drop.QueueLimit]++
	}
}
