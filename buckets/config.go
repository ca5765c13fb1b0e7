package buckets

import (
	"time"

	"github.com/olsrd-go/olsrd-go/buckets/internal/records"
)

// Bounds that every node of a mesh shares.
const (
	// MaxPayload is the largest update, record value or unicast, in bytes.
	MaxPayload = records.MaxValue
	// MaxKey is the longest key of a record, in bytes.
	MaxKey = records.MaxKey

	// MinFragmentThreshold and MaxFragmentThreshold bound [Config.FragmentThreshold].
	MinFragmentThreshold = 128
	MaxFragmentThreshold = 65000
	// MinBurst is the least [Config.Burst] that admits every payload.
	MinBurst = 2 * MaxPayload
	// MinRecordHold is the least [Config.RecordHold].
	MinRecordHold = 5 * time.Second
)

// Config holds the layer's settings. Start from [DefaultConfig].
type Config struct {
	// FragmentThreshold is the most payload in one bucket. The layer uses less
	// where the MTU demands it.
	FragmentThreshold int
	// Budget is the bytes per second that one service may send from this node,
	// and Burst is how many unspent bytes it may save up.
	Budget, Burst int
	// Budgets replaces Budget for single services.
	Budgets map[uint16]int
	// Pace is the bytes per second at which the node sends all its own buckets.
	Pace int
	// RecordHold is how long records outlive the route to their origin.
	RecordHold time.Duration
	Limits     Limits
}

// Limits cap the layer's memory. Sizes are in bytes and include bookkeeping.
type Limits struct {
	// Queue caps what waits to be sent, in each class.
	Queue int
	// ReassemblyPerOrigin and Reassembly cap the fragments of unfinished payloads.
	ReassemblyPerOrigin, Reassembly int
	// RecordsPerOrigin and Records cap the records held, by size.
	RecordsPerOrigin, Records int
	// Origins caps the nodes of which the layer keeps any state.
	Origins int
}

// DefaultConfig returns settings that suit a mesh of small routers.
func DefaultConfig() Config {
	return Config{
		FragmentThreshold: 1024,
		Budget:            64 << 10,
		Burst:             1 << 20,
		Pace:              512 << 10,
		RecordHold:        time.Minute,
		Limits: Limits{
			Queue:               2 << 20,
			ReassemblyPerOrigin: 1 << 20,
			Reassembly:          8 << 20,
			RecordsPerOrigin:    4 << 20,
			Records:             32 << 20,
			Origins:             8192,
		},
	}
}
