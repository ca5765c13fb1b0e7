package group

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"

	"go.uber.org/zap"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/plugins/group/border"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// formatVersion is that of messages, records and the saved file, which are JSON.
const formatVersion = 1

// The keys of the records.
const (
	keyCharter = "charter"
	keyReport  = "gateway"
)

// message is a bucket or a record. It has one of its parts.
type message struct {
	Version int `json:"v"`
	// To picks one of those who hear a one-hop bucket.
	To netip.Addr `json:"to,omitzero"`

	Beacon    *beacon    `json:"beacon,omitempty"`
	Challenge *challenge `json:"challenge,omitempty"`
	Answer    *sealed    `json:"answer,omitempty"`

	// Trail is the way that an application has come, and that its reply goes back.
	Trail       []netip.Addr `json:"trail,omitempty"`
	Application *sealed      `json:"application,omitempty"`
	Reply       *sealed      `json:"reply,omitempty"`

	Event   *travellingEvent `json:"event,omitempty"`
	Rulings rulings          `json:"rulings,omitempty"`

	Charter *charter `json:"charter,omitempty"`
	Report  *report  `json:"report,omitempty"`
}

// beacon announces a group. Anyone can send one, so it only prompts questions.
// An empty one is a non-member's, and asks for others.
type beacon struct {
	standing
	// Open says that the sender has a route to its leader.
	Open bool `json:"open,omitempty"`
	// Posts has the groups to which the sender is a gateway, and its own group's
	// statement if that is to cross here.
	Posts map[string]*border.Statement `json:"posts,omitempty"`
}

func encode[T any](v T) []byte {
	data, err := json.Marshal(v)
	if err != nil {
		panic(err) // the types are this package's own
	}
	return data
}

func decode(data []byte) (m message, err error) {
	if err = json.Unmarshal(data, &m); err == nil && m.Version != formatVersion {
		err = fmt.Errorf("it has version %d, not %d", m.Version, formatVersion)
	}
	return m, err
}

func (m message) bytes() []byte {
	m.Version = formatVersion
	return encode(m)
}

// say sends a one-hop bucket. Whoever needs it to arrive says it again.
func (p *plugin) say(ctx context.Context, m message) {
	if _, err := p.host.Publish(ctx, &topoapi.PublishRequest{Service: GateService, Payload: m.bytes()}); err != nil {
		p.host.Log.Debug("cannot speak to the neighbours", zap.Error(err))
	}
}

func (p *plugin) send(ctx context.Context, to netip.Addr, m message) error {
	_, err := p.host.Send(ctx, &topoapi.SendRequest{Service: InnerService, To: to.String(), Payload: m.bytes()})
	if err != nil {
		p.host.Log.Debug("cannot send to a member", zap.Stringer("member", to), zap.Error(err))
	}
	return err
}

func (p *plugin) receive(ctx context.Context, b *topoapi.Bucket) error {
	from, _ := netip.ParseAddr(b.GetOrigin())
	if from == p.self {
		return nil
	}
	m, err := decode(b.GetPayload())
	switch n := p.neighbors[from]; {
	case err != nil:
		return err
	case b.GetService() == InnerService && b.GetUnicast() && p.charter != nil && p.charter.lists(from):
		p.wakeAt(p.now)
		return p.receiveFromMember(ctx, from, &m)
	case b.GetService() == GateService && b.GetHops() == 1 && n != nil && (m.Beacon != nil || m.To == p.self):
		p.wakeAt(p.now)
		return p.receiveFromNeighbor(ctx, n, &m)
	}
	return nil
}

func (p *plugin) receiveFromNeighbor(ctx context.Context, n *neighbor, m *message) error {
	switch {
	case m.Beacon != nil:
		return p.hearBeacon(n, m.Beacon)
	case m.Challenge != nil:
		p.answer(ctx, n, m.Challenge)
	case m.Answer != nil:
		return p.checkAnswer(ctx, n, m.Answer)
	case m.Application != nil && m.Application.Signer == n.addr:
		n.application, n.appliedAt = m.Application, p.now
	case m.Reply != nil:
		return p.hearReply(ctx, m.Reply)
	}
	return nil
}

func (p *plugin) receiveFromMember(ctx context.Context, from netip.Addr, m *message) error {
	switch {
	case m.Application != nil:
		return p.passUp(ctx, append(m.Trail, from), m.Application)
	case m.Reply != nil && len(m.Trail) > 0:
		p.passDown(ctx, m.Trail, m.Reply)
	case m.Rulings != nil && p.leads():
		p.learn(m.Rulings)
	case m.Event != nil:
		return p.carry(ctx, *m.Event, true)
	}
	return nil
}

// recordChanged takes a deletion too, which has no value.
func (p *plugin) recordChanged(record *topoapi.Record) error {
	origin, _ := netip.ParseAddr(record.GetOrigin())
	if record.GetService() != InnerService || origin == p.self && !p.inSnapshot {
		return nil
	}
	switch record.GetKey() {
	case keyCharter:
		delete(p.charters, origin)
	case keyReport:
		delete(p.reports, origin)
	default:
		return nil
	}
	if len(record.GetValue()) == 0 {
		return nil
	}
	if origin == p.self {
		p.published[record.GetKey()] = "of an earlier life"
	}
	switch m, err := decode(record.GetValue()); {
	case err != nil:
		return err
	case record.GetKey() == keyReport && m.Report != nil:
		p.reports[origin] = m.Report
	case record.GetKey() == keyCharter && m.Charter != nil && m.Charter.check(origin) == nil:
		p.charters[origin] = m.Charter
	default:
		return errors.New("the record is not what its key says")
	}
	return nil
}

// publish makes a record have the value, or deletes it if that is empty.
func (p *plugin) publish(ctx context.Context, key, value string) {
	var err error
	switch {
	case p.published[key] == value:
		return
	case value == "":
		_, err = p.host.DeleteRecord(ctx, &topoapi.DeleteRecordRequest{Service: InnerService, Key: key})
		if status.Code(err) == codes.NotFound {
			err = nil
		}
	default:
		_, err = p.host.PutRecord(ctx, &topoapi.PutRecordRequest{Service: InnerService, Key: key, Value: []byte(value)})
	}
	if err != nil {
		p.drop(p.self.String(), fmt.Errorf("publish the record %s: %w", key, err))
		p.wakeAt(p.now.Add(retryInterval))
		return
	}
	p.published[key] = value
}
