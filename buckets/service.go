package buckets

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/olsrd-go/olsrd-go/buckets/internal/pace"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// Owner is a client of this node.
type Owner struct {
	// ID tells apart clients of the same name.
	ID   uint64
	Name string
}

// Registration makes a client the one publisher of a service on this node.
type Registration struct {
	Owner   Owner
	Service uint16
	// MaxSize is the largest payload; 0 means [MaxPayload].
	MaxSize int
	// Priority is the class; see [DefaultPriority].
	Priority wire.Priority
	// HopLimit bounds updates; 0 means [wire.NoHopLimit].
	HopLimit uint8
	Triggers []Trigger
	// Signed signs updates, and refuses updates and records without a certificate.
	Signed bool
}

// DefaultPriority is the class that a service has by its ID.
func DefaultPriority(service uint16) wire.Priority {
	switch {
	case service < 5555 || service > 9999:
		return wire.Normal
	case service < 6666:
		return wire.Bronze
	case service < 7777:
		return wire.Silver
	case service < 8888:
		return wire.Gold
	}
	return wire.Platinum
}

// Counters count a service's whole payloads.
type Counters struct {
	Sent, SentBytes, Received, ReceivedBytes uint64
	// Throttled counts payloads refused because the budget was spent.
	Throttled uint64
}

// Service is what the node knows of a service.
type Service struct {
	ID uint16
	// Registration is nil if the service has no publisher here.
	Registration *Registration
	Counters
}

// service outlives its publishers, so that registering anew refills no budget.
type service struct {
	Counters
	budget pace.Budget
}

type publisher struct {
	Registration
	triggers []trigger
	payloads map[uint16][]byte // by data code
}

// Register adds a registration, or replaces one of the same owner.
func (l *Layer) Register(r Registration) error {
	if err := r.check(); err != nil {
		return err
	}
	i, found := l.findPublisher(r.Service)
	if found && l.publishers[i].Owner != r.Owner {
		return fmt.Errorf("%w: service %d is registered by %q; stop that client or use another service",
			ErrTaken, r.Service, l.publishers[i].Owner.Name)
	}
	r.MaxSize = cmp.Or(r.MaxSize, MaxPayload)
	r.HopLimit = cmp.Or(r.HopLimit, wire.NoHopLimit)
	r.Triggers = slices.Clone(r.Triggers)
	p := &publisher{Registration: r, triggers: newTriggers(r.Triggers)}
	if found {
		l.publishers[i] = p
	} else {
		l.publishers = slices.Insert(l.publishers, i, p)
	}
	l.service(r.Service)
	return nil
}

func (r *Registration) check() error {
	switch {
	case r.Service == 0:
		return fmt.Errorf("%w: service 0 is the router's; use 1 to 65535", ErrInvalid)
	case r.MaxSize < 0 || r.MaxSize > MaxPayload:
		return fmt.Errorf("%w: a largest payload of %d bytes; use at most %d", ErrInvalid, r.MaxSize, MaxPayload)
	case r.Priority > wire.Platinum:
		return fmt.Errorf("%w: unknown priority; use normal, bronze, silver, gold or platinum", ErrInvalid)
	case len(r.Triggers) > MaxTriggers:
		return fmt.Errorf("%w: %d triggers; use at most %d", ErrInvalid, len(r.Triggers), MaxTriggers)
	case slices.ContainsFunc(r.Triggers, func(t Trigger) bool { return t.Direction != Out && t.Direction != In }):
		return fmt.Errorf("%w: a trigger has no direction; use in or out", ErrInvalid)
	}
	return nil
}

// Unregister ends a registration. What it has published still goes out.
func (l *Layer) Unregister(now time.Duration, owner Owner, service uint16) error {
	p, err := l.publisher(owner, service)
	if err == nil {
		l.unregister(now, func(q *publisher) bool { return q == p })
	}
	return err
}

// Release ends all of an owner's registrations.
func (l *Layer) Release(now time.Duration, owner Owner) {
	l.unregister(now, func(p *publisher) bool { return p.Owner == owner })
}

func (l *Layer) unregister(now time.Duration, ends func(*publisher) bool) {
	for _, p := range l.publishers {
		if ends(p) {
			l.records.Orphan(now, p.Service)
		}
	}
	l.publishers = slices.DeleteFunc(l.publishers, ends)
}

// Services lists the services that were registered here or heard of, by ID.
func (l *Layer) Services() []Service {
	list := make([]Service, 0, len(l.services))
	for _, id := range slices.Sorted(maps.Keys(l.services)) {
		s := Service{ID: id, Counters: l.services[id].Counters}
		if i, found := l.findPublisher(id); found {
			s.Registration = new(l.publishers[i].Registration)
		}
		list = append(list, s)
	}
	return list
}

func (l *Layer) findPublisher(service uint16) (int, bool) {
	return slices.BinarySearchFunc(l.publishers, service, func(p *publisher, id uint16) int {
		return cmp.Compare(p.Service, id)
	})
}

func (l *Layer) publisher(owner Owner, service uint16) (*publisher, error) {
	if i, found := l.findPublisher(service); found && l.publishers[i].Owner == owner {
		return l.publishers[i], nil
	}
	return nil, fmt.Errorf("%w: register service %d on this connection first", ErrNotRegistered, service)
}

// publisherOf returns the owner's registration, if that allows the payload.
func (l *Layer) publisherOf(owner Owner, service uint16, payload []byte) (*publisher, error) {
	p, err := l.publisher(owner, service)
	if err == nil && len(payload) > p.MaxSize {
		return nil, fmt.Errorf("%w: %d bytes, but service %d is registered for at most %d",
			ErrTooLarge, len(payload), service, p.MaxSize)
	}
	return p, err
}

func (l *Layer) service(id uint16) *service {
	s := l.services[id]
	if s == nil {
		s = &service{budget: pace.Budget{Rate: cmp.Or(l.cfg.Budgets[id], l.cfg.Budget), Burst: l.cfg.Burst}}
		l.services[id] = s
	}
	return s
}

// spend counts a payload as sent, if the service's budget allows it.
func (l *Layer) spend(now time.Duration, id uint16, size int) error {
	s := l.service(id)
	if wait := s.budget.Affords(size+pace.Overhead) - now; wait > 0 {
		s.Throttled++
		return fmt.Errorf("%w: service %d may send %d bytes a second; try again in %v, or raise its budget",
			ErrBudget, id, s.budget.Rate, wait.Truncate(time.Millisecond)+time.Millisecond)
	}
	s.budget.Spend(now, size+pace.Overhead)
	s.Sent++
	s.SentBytes += uint64(size)
	return nil
}

func (l *Layer) countReceived(id uint16, size int) {
	s := l.service(id)
	s.Received++
	s.ReceivedBytes += uint64(size)
}
