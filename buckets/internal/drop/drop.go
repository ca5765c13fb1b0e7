// Package drop counts what the bucket layer discards.
package drop

// Reason says why something was discarded.
type Reason uint8

// The reasons.
const (
	Malformed Reason = iota
	UnknownKind
	Duplicate
	Incomplete
	ReassemblyLimit
	OriginLimit
	RecordLimit
	QueueLimit
	NoRoute
	Unacknowledged
	Forged
	Replayed
	reasons
)

func (r Reason) String() string {
	return [reasons]string{
		"malformed", "unknown_kind", "duplicate", "incomplete", "reassembly_limit",
		"origin_limit", "record_limit", "queue_limit", "no_route", "unacknowledged", "forged", "replayed",
	}[r]
}

// Counts is indexed by Reason.
type Counts [reasons]uint64
