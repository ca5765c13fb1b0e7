package frame

import (
	"encoding/hex"
	"fmt"
	"math"
	"net/netip"
	"slices"
)

const (
	idSize    = 16
	querySize = 4*idSize + 4
	replySize = 2*idSize + 4
	// A reply's data starts with the instance and the address of its node.
	senderSize = 2 * idSize

	// MaxSelector is the longest selector of a query.
	MaxSelector = math.MaxUint8
	// MaxData is the most data that fits any query or reply.
	MaxData = 65000
)

// ID is a service type, or the identity of an instance or a query.
type ID [idSize]byte

func (id ID) String() string { return hex.EncodeToString(id[:]) }

// IsZero reports whether the ID is unset.
func (id ID) IsZero() bool { return id == ID{} }

// Compare orders IDs as numbers.
func (id ID) Compare(other ID) int { return slices.Compare(id[:], other[:]) }

// MarshalText returns 32 hexadecimal digits.
func (id ID) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, id[:]), nil }

// UnmarshalText reads 32 hexadecimal digits.
func (id *ID) UnmarshalText(text []byte) error {
	raw, err := hex.AppendDecode(nil, text)
	if err != nil || len(raw) != idSize {
		return fmt.Errorf("%.40q is not 32 hexadecimal digits", text)
	}
	*id = ID(raw)
	return nil
}

// Kind is the thesis's communication type.
type Kind uint8

// The kinds of query.
const (
	// Unconfirmed gets no reply.
	Unconfirmed Kind = 1 + iota
	// Acknowledged is sent again until some instance replies.
	Acknowledged
	// Complete is acknowledged too, and stays with the instance that it names.
	Complete
)

var kindNames = [...]string{Unconfirmed: "unconfirmed", Acknowledged: "acknowledged", Complete: "complete"}

func (k Kind) valid() bool { return k >= Unconfirmed && k <= Complete }

// MarshalText returns the kind's name.
func (k Kind) MarshalText() ([]byte, error) {
	if !k.valid() {
		return nil, fmt.Errorf("there is no kind of query %d", k)
	}
	return []byte(kindNames[k]), nil
}

// UnmarshalText reads a kind's name.
func (k *Kind) UnmarshalText(text []byte) error {
	i := slices.Index(kindNames[:], string(text))
	if i <= 0 {
		return fmt.Errorf("%.40q is no kind of query; use unconfirmed, acknowledged or complete", text)
	}
	*k = Kind(i)
	return nil
}

// The flags in the byte that the thesis reserves in a query.
const (
	flagSelector = 1 << iota
	flagSteered
	flagPing
)

// Query asks for a service.
type Query struct {
	Type ID
	// Instance is zero while any instance will do.
	Instance ID
	// ReplyType is the service that leads back to the client's node.
	ReplyType ID
	// Client tells the queries of that node apart.
	Client ID
	// Hops counts the links crossed, this one included.
	Hops uint8
	Kind Kind
	// Range is the thesis's distribution range. With 0, the reply retraces the query.
	Range uint8
	// Steered means that a relay chose Instance, so another may take its place.
	Steered bool
	// Ping asks the provider's node to reply in place of the program.
	Ping bool
	// Selector lists the attributes that the instance must have.
	Selector string
	Data     []byte
}

// ParseQuery reads a whole message, to which the query's data refers.
func ParseQuery(m []byte) (Query, error) {
	if len(m) < querySize {
		return Query{}, ErrTruncated
	}
	flags := m[67]
	q := Query{
		Type: ID(m), Instance: ID(m[16:]), ReplyType: ID(m[32:]), Client: ID(m[48:]),
		Hops: m[64], Kind: Kind(m[65]), Range: m[66],
		Steered: flags&flagSteered != 0, Ping: flags&flagPing != 0,
		Data: m[querySize:],
	}
	if flags&flagSelector != 0 {
		if len(q.Data) == 0 || len(q.Data) <= int(q.Data[0]) {
			return Query{}, ErrTruncated
		}
		end := 1 + int(q.Data[0])
		q.Selector, q.Data = string(q.Data[1:end]), q.Data[end:]
	}
	if !q.Kind.valid() || len(q.Data) > MaxData {
		return Query{}, ErrField
	}
	return q, nil
}

// Append appends the message to dst. The selector and the data must be within their limits.
func (q *Query) Append(dst []byte) []byte {
	dst = appendIDs(dst, q.Type, q.Instance, q.ReplyType, q.Client)
	flags := flagIf(q.Selector != "", flagSelector) | flagIf(q.Steered, flagSteered) | flagIf(q.Ping, flagPing)
	dst = append(dst, q.Hops, byte(q.Kind), q.Range, flags)
	if q.Selector != "" {
		dst = append(append(dst, byte(len(q.Selector))), q.Selector...)
	}
	return append(dst, q.Data...)
}

// Status is the outcome that a reply reports.
type Status uint8

// The statuses.
const (
	StatusOK Status = iota
	// StatusFailed has the program's error as its data.
	StatusFailed
)

// Reply answers a query.
type Reply struct {
	ReplyType, Client ID
	Hops              uint8
	Kind              Kind
	Status            Status
	// QueryHops is how many links the query crossed.
	QueryHops uint8
	Instance  ID
	// Provider is the main address of the instance's node.
	Provider netip.Addr
	Data     []byte
}

// ParseReply reads a whole message, to which the reply's data refers.
func ParseReply(m []byte) (Reply, error) {
	if len(m) < replySize+senderSize {
		return Reply{}, ErrTruncated
	}
	r := Reply{
		ReplyType: ID(m), Client: ID(m[16:]),
		Hops: m[32], Kind: Kind(m[33]), Status: Status(m[34]), QueryHops: m[35],
		Instance: ID(m[36:]), Provider: netip.AddrFrom16(ID(m[52:])).Unmap(),
		Data: m[replySize+senderSize:],
	}
	if r.Kind != Acknowledged && r.Kind != Complete || r.Status > StatusFailed || len(r.Data) > MaxData {
		return Reply{}, ErrField
	}
	return r, nil
}

// Append appends the message to dst.
func (r *Reply) Append(dst []byte) []byte {
	dst = appendIDs(dst, r.ReplyType, r.Client)
	dst = append(dst, r.Hops, byte(r.Kind), byte(r.Status), r.QueryHops)
	return append(appendIDs(dst, r.Instance, r.Provider.As16()), r.Data...)
}

func appendIDs(dst []byte, ids ...ID) []byte {
	for _, id := range ids {
		dst = append(dst, id[:]...)
	}
	return dst
}

func flagIf(set bool, flag byte) byte {
	if set {
		return flag
	}
	return 0
}
