package node

import (
	"github.com/olsrd-go/olsrd-go/buckets"
	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

// State is what a node keeps across restarts. The zero value is a first start.
type State struct {
	Counters *olsr.Counters `json:"counters,omitempty"`
	Buckets  buckets.State  `json:"buckets"`
	Trust    SavedTrust     `json:"trust,omitzero"`
}

// State returns what to keep for the next start.
func (n *Node) State() State {
	counters := n.lease.until
	return State{Counters: &counters, Buckets: n.buckets.State(), Trust: n.savedTrust}
}

// A restarted node skips at most this far, which olsrd still accepts at once
// (it allows 8192 and 1023). An idle node takes two hours to use up the messages.
const (
	leasedMessages = 4096
	leasedANSNs    = 512
)

// lease spares the flash: what is saved is not the counters, but a bound that
// they will not reach before the next save.
type lease struct {
	until olsr.Counters
}

func (l *lease) renew(used olsr.Counters) {
	l.until = olsr.Counters{Message: used.Message + leasedMessages, ANSN: used.ANSN + leasedANSNs}
}

// isRunningOut leaves an eighth of the lease for the time that saving takes.
func (l *lease) isRunningOut(used olsr.Counters) bool {
	return !wire.Newer(l.until.Message, used.Message+leasedMessages/8) ||
		!wire.Newer(l.until.ANSN, used.ANSN+leasedANSNs/8)
}
