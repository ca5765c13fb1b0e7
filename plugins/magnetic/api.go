package magnetic

import (
	"encoding/json"
	"math"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/olsrd-go/olsrd-go/plugins/magnetic/advert"
	"github.com/olsrd-go/olsrd-go/plugins/magnetic/frame"
)

// The commands for CallPlugin. Arguments and results are JSON.
const (
	// CommandProvide takes an Offer, and returns its Listing.
	CommandProvide = "provide"
	// CommandWithdraw takes {"service": TYPE}.
	CommandWithdraw = "withdraw"
	// CommandList returns a Listing for each instance.
	CommandList = "list"
	// CommandField takes a FieldRequest, and returns a Field.
	CommandField = "field"
	// CommandQuery takes a Query, and returns a Reply.
	CommandQuery = "query"
	// CommandStats returns Stats.
	CommandStats = "stats"
	// CommandAccept takes an Accept, and returns a list of Request within a second.
	// The instance lasts as long as the command is repeated.
	CommandAccept = "accept"
	// CommandAnswer takes an Answer.
	CommandAnswer = "answer"
)

// Limits of a query.
const (
	MaxData        = frame.MaxData
	DefaultTimeout = 10 * time.Second
	MaxTimeout     = time.Minute
)

// The kinds of query.
const (
	Unconfirmed  = frame.Unconfirmed
	Acknowledged = frame.Acknowledged
	Complete     = frame.Complete
)

// Offer describes an instance to provide.
type Offer struct {
	// Service is a type with optional attributes, such as "printer(form=A4)".
	Service string `json:"service"`
	// Capacity is 1 if zero, and Range 32 hops.
	Capacity uint16 `json:"capacity,omitempty"`
	Range    uint8  `json:"range,omitempty"`
	// Address is an anycast address. Without it, that of the type's settings applies.
	Address netip.Addr `json:"address,omitzero"`
	// Check is tcp://HOST:PORT or an http URL. The instance is withdrawn while that fails.
	Check string `json:"check,omitempty"`
	// Reply answers every query, unless a program does.
	Reply string `json:"reply,omitempty"`
}

// Query asks the best instance of a service.
type Query struct {
	// Service is a type, with the attributes that the instance must have.
	Service string `json:"service"`
	Data    []byte `json:"data,omitempty"`
	// Kind is Acknowledged if zero.
	Kind frame.Kind `json:"kind,omitempty"`
	// Instance, if set, is the only one that will do.
	Instance frame.ID `json:"instance,omitzero"`
	// Ping has the provider's node send the data back, and leaves its program out.
	Ping bool `json:"ping,omitempty"`
	// ReplyService has the reply take a shortest path, and not retrace the query.
	ReplyService bool `json:"reply_service,omitempty"`
	// HopLimit is, if zero, enough for the way.
	HopLimit uint8 `json:"hop_limit,omitempty"`
	// Timeout is DefaultTimeout if zero.
	Timeout time.Duration `json:"timeout_ns,omitempty"`
}

// Reply is an instance's answer. An unconfirmed query gets an empty one.
type Reply struct {
	// Provider is the main address of the instance's node.
	Provider netip.Addr `json:"provider"`
	Instance frame.ID   `json:"instance"`
	// Hops is how many links the query crossed, and ReplyHops the reply.
	Hops      int `json:"hops"`
	ReplyHops int `json:"reply_hops"`
	// Tries is how often the query was sent, and Seconds the time since the first.
	Tries   int     `json:"tries"`
	Seconds float64 `json:"seconds"`
	Data    []byte  `json:"data,omitempty"`
}

// Accept is a program's offer, under an identity that it has drawn at random.
type Accept struct {
	Offer
	Instance frame.ID `json:"instance"`
}

// Ticket ties an Answer to its Request.
type Ticket struct {
	Type      frame.ID `json:"type"`
	ReplyType frame.ID `json:"reply_type"`
	Query     frame.ID `json:"query"`
}

// Request is a query as its provider sees it.
type Request struct {
	Ticket
	// From is the client's node by its own word, or zero if that is not known.
	From     netip.Addr        `json:"from"`
	Hops     int               `json:"hops"`
	Kind     frame.Kind        `json:"kind"`
	Selector advert.Attributes `json:"selector,omitempty"`
	Data     []byte            `json:"data,omitempty"`
}

// Answer is a program's reply. If it failed, the data says why.
type Answer struct {
	Ticket
	Data   []byte `json:"data,omitempty"`
	Failed bool   `json:"failed,omitempty"`
}

// State says whether queries from this node can reach an instance.
type State string

// The states.
const (
	StateOK          State = "ok"
	StateOutOfRange  State = "out-of-range"
	StateUnreachable State = "unreachable"
	// StateUnhealthy is seen on the instance's own node only.
	StateUnhealthy State = "unhealthy"
)

// Listing is an instance and where it is.
type Listing struct {
	advert.Instance
	Node netip.Addr `json:"node"`
	// Hops is nil if the node is unreachable.
	Hops  *int  `json:"hops"`
	State State `json:"state"`
	// Fault is what the health check found.
	Fault string `json:"fault,omitempty"`
}

// FieldRequest names a type, with optional attributes.
type FieldRequest struct {
	Service string `json:"service"`
	// All asks for the field at every node.
	All bool `json:"all,omitempty"`
}

// Field is a service's field as one node sees it.
type Field struct {
	Type advert.Type `json:"type"`
	Point
	Neighbors []Neighbor `json:"neighbors"`
	Nodes     []Point    `json:"nodes,omitempty"`
}

// Point is the field at one node.
type Point struct {
	Node      netip.Addr `json:"node"`
	Potential Potential  `json:"potential"`
	// NextHop is nil at a provider. It and Provider are nil where none is in range.
	NextHop *netip.Addr `json:"next_hop"`
	// Provider is where the way ends, after Hops.
	Provider *netip.Addr `json:"provider"`
	Hops     int         `json:"hops"`
	// Escapes says that the highest neighbour is passed over, as it leads in a circle.
	Escapes bool `json:"escapes"`
}

// Neighbor is the field one hop away.
type Neighbor struct {
	Point
	// Reported is the potential that the neighbour last sent, if it has.
	Reported *Potential `json:"reported,omitempty"`
}

// Potential is infinite at a provider, which is null in JSON.
type Potential float32

func (p Potential) String() string {
	return strings.Replace(strconv.FormatFloat(float64(p), 'f', 3, 32), "+Inf", "inf", 1)
}

// MarshalJSON implements [json.Marshaler].
func (p Potential) MarshalJSON() ([]byte, error) {
	if math.IsInf(float64(p), 0) {
		return []byte("null"), nil
	}
	return json.Marshal(float32(p))
}

// UnmarshalJSON implements [json.Unmarshaler].
func (p *Potential) UnmarshalJSON(data []byte) error {
	*p = Potential(math.Inf(1))
	return json.Unmarshal(data, (*float32)(p))
}

// Stats count from the plugin's start. The README explains each.
type Stats struct {
	Sent             uint64 `json:"sent"`
	Resent           uint64 `json:"resent"`
	Answered         uint64 `json:"answered"`
	TimedOut         uint64 `json:"timed_out"`
	Forwarded        uint64 `json:"forwarded"`
	RepliesForwarded uint64 `json:"replies_forwarded"`
	Escapes          uint64 `json:"escapes"`
	Delivered        uint64 `json:"delivered"`

	Malformed  uint64 `json:"malformed"`
	Strangers  uint64 `json:"strangers"`
	Incomplete uint64 `json:"incomplete"`
	NoProvider uint64 `json:"no_provider"`
	NoWayBack  uint64 `json:"no_way_back"`
	HopLimit   uint64 `json:"hop_limit"`
	QueueFull  uint64 `json:"queue_full"`
	SendFailed uint64 `json:"send_failed"`
	BadAdverts uint64 `json:"bad_adverts"`

	ReversePaths uint64 `json:"reverse_paths"`
}

type withdrawal struct {
	Service string `json:"service"`
	// Instance is set by the program that provides it.
	Instance frame.ID `json:"instance,omitzero"`
}
