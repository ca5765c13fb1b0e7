// Package advert has MAGNETic's service types and descriptions, and the records
// in which nodes advertise them. It does no I/O.
package advert

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"github.com/olsrd-go/olsrd-go/plugins/magnetic/frame"
)

const (
	// ServiceID is the service of the records.
	ServiceID = 3

	version = 1

	// RelayKey is the key of a node's Relay.
	RelayKey       = "relay"
	instancePrefix = "instance/"
	demandPrefix   = "demand/"
)

// Instance is a provider of a type. A node has at most one of each type.
type Instance struct {
	Type       Type       `json:"type"`
	ID         frame.ID   `json:"id"`
	Attributes Attributes `json:"attributes,omitempty"`
	Capacity   uint16     `json:"capacity"`
	// Range is the most hops at which its field is felt.
	Range uint8 `json:"range"`
	// Address is an anycast address at which it answers, or zero.
	Address netip.Addr `json:"address,omitzero"`
	Shape
}

// Shape is the law of an instance's field. It travels with the instance, so that
// all nodes compute the same field whatever their own settings.
type Shape struct {
	// Exponent is k in capacity / distance^k.
	Exponent float64 `json:"exponent,omitempty"`
	// Halving replaces that with a field that halves at each hop, down to Threshold.
	Halving   bool    `json:"halving,omitempty"`
	Threshold float64 `json:"threshold,omitempty"`
	// Load is the negative charge of a consumer, for each query a second.
	Load float64 `json:"load,omitempty"`
}

// Check says what is wrong with a shape, and in which of its settings.
func (s Shape) Check() (setting string, err error) {
	within := func(value, low, high float64) bool { return value >= low && value <= high }
	switch {
	case s.Halving && s.Exponent != 0:
		return "exponent", errors.New("a halving field has no exponent; remove one of the two")
	case !s.Halving && s.Threshold != 0:
		return "threshold", errors.New("only a halving field has a threshold; add halving = true")
	case !s.Halving && !within(s.Exponent, 0.1, 8):
		return "exponent", fmt.Errorf("%v is not from 0.1 to 8", s.Exponent)
	case !within(s.Threshold, 0, 65535):
		return "threshold", fmt.Errorf("%v is not from 0 to 65535", s.Threshold)
	case !within(s.Load, 0, 65535):
		return "load", fmt.Errorf("%v is not from 0 to 65535", s.Load)
	}
	return "", nil
}

// CheckAddress says why an address cannot be an anycast address. The zero one can.
func CheckAddress(addr netip.Addr) error {
	if addr.IsValid() && (!addr.IsGlobalUnicast() || addr.Zone() != "" || addr.Is4In6()) {
		return fmt.Errorf("%.60q cannot be routed to; use a unicast address that nothing else in the mesh has", addr)
	}
	return nil
}

// Check says what is wrong with an instance.
func (i Instance) Check() error {
	if i.ID.IsZero() || i.Capacity == 0 || i.Range == 0 {
		return errors.New("an instance needs an identity, a capacity and a range")
	}
	_, err := i.Shape.Check()
	return errors.Join(err, i.Attributes.check(), CheckAddress(i.Address))
}

// Demand says how much a node asks of a type whose field feels load.
type Demand struct {
	// Rate is in queries a second.
	Rate float64 `json:"rate"`
}

// Relay says that a node forwards queries.
type Relay struct {
	// Stations has the Ethernet address of each interface that takes raw frames, by its IP address.
	Stations map[netip.Addr][]byte `json:"stations,omitempty"`
}

// Record is one of the three things that a node advertises.
type Record struct {
	Version  int       `json:"v"`
	Instance *Instance `json:"instance,omitempty"`
	Demand   *Demand   `json:"demand,omitempty"`
	Relay    *Relay    `json:"relay,omitempty"`
}

// InstanceKey is the key of a node's Instance of a type.
func InstanceKey(t Type) string { return instancePrefix + string(t) }

// DemandKey is the key of a node's Demand for a type.
func DemandKey(t Type) string { return demandPrefix + string(t) }

// InstanceType returns the type in a key that InstanceKey has made.
func InstanceType(key string) (Type, bool) { return typeAfter(instancePrefix, key) }

// DemandType returns the type in a key that DemandKey has made.
func DemandType(key string) (Type, bool) { return typeAfter(demandPrefix, key) }

func typeAfter(prefix, key string) (Type, bool) {
	text, found := strings.CutPrefix(key, prefix)
	t, err := ParseType(text)
	return t, found && err == nil && string(t) == text
}

// Encode returns the value of a record that has passed its checks.
func (r Record) Encode() []byte {
	r.Version = version
	value, _ := json.Marshal(r) // fails only for a number that is not finite
	return value
}

// Decode reads and checks a record. Only the part that its key names is set.
func Decode(key string, value []byte) (Record, error) {
	var r Record
	if err := json.Unmarshal(value, &r); err != nil {
		return Record{}, err
	}
	instanceType, isInstance := InstanceType(key)
	_, isDemand := DemandType(key)
	switch {
	case r.Version != version:
		return Record{}, fmt.Errorf("the record has version %d, not %d", r.Version, version)
	case isInstance && r.Instance != nil && r.Instance.Type == instanceType:
		if err := r.Instance.Check(); err != nil {
			return Record{}, err
		}
		return Record{Instance: r.Instance}, nil
	case isDemand && r.Demand != nil && r.Demand.Rate > 0 && r.Demand.Rate < 1e9:
		return Record{Demand: r.Demand}, nil
	case key == RelayKey && r.Relay != nil:
		return Record{Relay: r.Relay}, nil
	}
	return Record{}, fmt.Errorf("the record's value does not fit its key %.80q", key)
}
