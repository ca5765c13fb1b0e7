package node

import (
	"context"
	"errors"
	"math"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/buckets"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// Register makes the session the publisher of a service.
func (s *Session) Register(_ context.Context, req *topoapi.RegisterRequest) (*topoapi.RegisterResponse, error) {
	registration, err := s.parseRegistration(req.GetRegistration())
	if err != nil {
		return nil, err
	}
	err = s.node.buckets.Register(registration)
	s.node.paceTCs()
	return &topoapi.RegisterResponse{}, s.conclude(err)
}

// Unregister ends a registration.
func (s *Session) Unregister(_ context.Context, req *topoapi.UnregisterRequest) (*topoapi.UnregisterResponse, error) {
	service, _, err := parseFlow(req.GetService(), 0)
	if err != nil {
		return nil, err
	}
	err = s.node.buckets.Unregister(s.node.now, s.owner, service)
	s.node.paceTCs()
	return &topoapi.UnregisterResponse{}, s.conclude(err)
}

func (s *Session) releaseServices() {
	s.node.buckets.Release(s.node.now, s.owner)
	s.node.paceTCs()
	s.node.dispatch()
}

// paceTCs keeps TCs at their configured interval while a service keeps time by them.
func (n *Node) paceTCs() {
	countsTCs := func(t buckets.Trigger) bool { return t.Event == int32(topoapi.EventTCSent) }
	n.engine.KeepTCPace(n.now, slices.ContainsFunc(n.buckets.Services(), func(s buckets.Service) bool {
		return s.Registration != nil && slices.ContainsFunc(s.Registration.Triggers, countsTCs)
	}))
}

// Publish floods an update.
func (s *Session) Publish(_ context.Context, req *topoapi.PublishRequest) (*topoapi.PublishResponse, error) {
	service, code, err := parseFlow(req.GetService(), req.GetCode())
	if err != nil {
		return nil, err
	}
	return &topoapi.PublishResponse{}, s.conclude(s.node.buckets.Publish(s.node.now, s.owner, service, code, req.GetPayload()))
}

// SetPayload replaces what a registration's triggers send.
func (s *Session) SetPayload(_ context.Context, req *topoapi.SetPayloadRequest) (*topoapi.SetPayloadResponse, error) {
	service, code, err := parseFlow(req.GetService(), req.GetCode())
	if err != nil {
		return nil, err
	}
	return &topoapi.SetPayloadResponse{}, s.conclude(s.node.buckets.SetPayload(s.owner, service, code, req.GetPayload()))
}

// ListServices lists the services that are registered, watched or heard of.
func (s *Session) ListServices(context.Context, *topoapi.ListServicesRequest) (*topoapi.ListServicesResponse, error) {
	var services []*topoapi.Service
	for _, service := range s.node.buckets.Services() {
		services = append(services, serviceProto(service))
	}
	for _, w := range s.node.watches {
		for _, id := range w.services {
			i, found := slices.BinarySearchFunc(services, id, func(s *topoapi.Service, id uint32) int { return int(s.GetId()) - int(id) })
			if !found {
				services = slices.Insert(services, i, &topoapi.Service{Id: id})
			}
			services[i].Listeners++
		}
	}
	return &topoapi.ListServicesResponse{Services: services}, nil
}

// conclude ends a call into the bucket layer, and gives its error a status.
func (s *Session) conclude(err error) error {
	s.node.dispatch()
	code := codes.InvalidArgument
	switch {
	case err == nil:
		return nil
	case errors.Is(err, buckets.ErrTaken):
		code = codes.AlreadyExists
	case errors.Is(err, buckets.ErrNotRegistered), errors.Is(err, buckets.ErrUnreachable), errors.Is(err, buckets.ErrNoCertificate):
		code = codes.FailedPrecondition
	case errors.Is(err, buckets.ErrBudget), errors.Is(err, buckets.ErrFull):
		code = codes.ResourceExhausted
	case errors.Is(err, buckets.ErrNoRecord):
		code = codes.NotFound
	}
	return status.Error(code, err.Error())
}

func parseFlow(service, code uint32) (uint16, uint16, error) {
	switch {
	case service == 0 || service > math.MaxUint16:
		return 0, 0, invalid("service %d is not from 1 to 65535", service)
	case code > math.MaxUint16:
		return 0, 0, invalid("data code %d is not from 0 to 65535", code)
	}
	return uint16(service), uint16(code), nil
}

func (s *Session) parseRegistration(r *topoapi.Registration) (buckets.Registration, error) {
	service, _, err := parseFlow(r.GetService(), 0)
	result := buckets.Registration{
		Owner:    s.owner,
		Service:  service,
		MaxSize:  int(min(r.GetMaxSize(), math.MaxInt32)),
		Priority: buckets.DefaultPriority(service),
		HopLimit: uint8(r.GetHopLimit()),
		Signed:   r.GetSigned(),
	}
	switch priority := r.GetPriority(); {
	case err != nil:
		return result, err
	case r.GetHopLimit() > wire.NoHopLimit:
		return result, invalid("hop limit %d is not from 1 to 255", r.GetHopLimit())
	case priority < 0 || priority > topoapi.Priority_PRIORITY_PLATINUM:
		return result, invalid("priority %d is none of normal, bronze, silver, gold and platinum", priority)
	case priority != topoapi.Priority_PRIORITY_UNSPECIFIED:
		result.Priority = wire.Priority(priority - topoapi.Priority_PRIORITY_NORMAL)
	}
	for _, t := range r.GetTriggers() {
		_, code, err := parseFlow(r.GetService(), t.GetCode())
		switch {
		case err != nil:
			return result, err
		case !isEventKind(t.GetEvent()):
			return result, invalid("this daemon has no event of kind %d", t.GetEvent())
		case t.GetDirection() != topoapi.Direction_DIRECTION_IN && t.GetDirection() != topoapi.Direction_DIRECTION_OUT:
			return result, invalid("the trigger on %v needs the direction in or out", t.GetEvent())
		}
		result.Triggers = append(result.Triggers, buckets.Trigger{
			Event: int32(t.GetEvent()), Direction: buckets.Direction(t.GetDirection()), Every: t.GetEvery(), Code: code,
		})
	}
	return result, nil
}

func serviceProto(s buckets.Service) *topoapi.Service {
	service := &topoapi.Service{
		Id:   uint32(s.ID),
		Sent: s.Sent, SentBytes: s.SentBytes,
		Received: s.Received, ReceivedBytes: s.ReceivedBytes,
		Throttled: s.Throttled,
	}
	if r := s.Registration; r != nil {
		service.Publisher = r.Owner.Name
		service.Registration = &topoapi.Registration{
			Service: uint32(r.Service), MaxSize: uint32(r.MaxSize), Priority: priorityProto(r.Priority), HopLimit: uint32(r.HopLimit), Signed: r.Signed,
		}
		for _, t := range r.Triggers {
			service.Registration.Triggers = append(service.Registration.Triggers, &topoapi.Trigger{
				Event: topoapi.EventKind(t.Event), Direction: topoapi.Direction(t.Direction), Every: t.Every, Code: uint32(t.Code),
			})
		}
	}
	return service
}

func priorityProto(p wire.Priority) topoapi.Priority {
	return topoapi.Priority_PRIORITY_NORMAL + topoapi.Priority(p)
}

func bucketEvent(m buckets.Message) *topoapi.Event {
	return &topoapi.Event{Kind: topoapi.EventBucketReceived, Detail: &topoapi.Event_Bucket{Bucket: &topoapi.Bucket{
		Service:  uint32(m.Service),
		Origin:   addrText(m.Origin),
		Payload:  m.Payload,
		Code:     uint32(m.Code),
		Priority: priorityProto(m.Priority),
		Hops:     uint32(m.Hops),
		Unicast:  m.Unicast,
		Verified: m.Verified,
	}}}
}

func notificationEvent(n buckets.Notification) *topoapi.Event {
	return &topoapi.Event{Kind: topoapi.EventNotification, Detail: &topoapi.Event_Notification{Notification: &topoapi.Notification{
		Service: uint32(n.Service),
		Event:   topoapi.EventKind(n.Event),
		Code:    uint32(n.Code),
		Count:   n.Count,
	}}}
}
