package buckets

import (
	"fmt"
	"iter"
	"net/netip"
	"time"

	"github.com/olsrd-go/olsrd-go/buckets/internal/fragment"
	"github.com/olsrd-go/olsrd-go/buckets/internal/records"
	"github.com/olsrd-go/olsrd-go/buckets/internal/transfer"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

type (
	// Record is a keyed value that belongs to the node that put it.
	Record = records.Record
	// RecordChange is a record that is new, has a new value, or is gone.
	RecordChange = records.Change
	// RecordFilter selects records. Zero fields select all.
	RecordFilter = records.Filter
	// State is what the layer keeps across restarts. It encodes as JSON, in a
	// file whose format version is the driver's. The zero value is a first start.
	State = records.State
)

// PutRecord sets one of this node's records. A permanent one stays until it is
// deleted, across restarts. Any other goes soon after its registration, unless
// the next publisher puts it again. Putting the same value again is free.
func (l *Layer) PutRecord(now time.Duration, owner Owner, service uint16, key string, value []byte, permanent bool) error {
	p, err := l.publisherOf(owner, service, value)
	if err != nil {
		return err
	}
	if err := l.checkCredential(p); err != nil {
		return err
	}
	if !records.ValidKey(key) {
		return fmt.Errorf("%w: a key is 1 to %d bytes of UTF-8", ErrInvalid, MaxKey)
	}
	growth, room, same := l.records.Growth(service, key, value)
	if growth > max(room, 0) {
		return fmt.Errorf("%w: this node's records may take %d bytes, and %d are left; delete some",
			ErrFull, l.cfg.Limits.RecordsPerOrigin, max(room, 0))
	}
	if !same {
		if err := l.spend(now, service, len(key)+len(value)); err != nil {
			return err
		}
	}
	l.records.Put(now, service, key, value, permanent)
	return nil
}

// DeleteRecord removes one of this node's records. No budget stands in its way.
func (l *Layer) DeleteRecord(now time.Duration, owner Owner, service uint16, key string) error {
	if _, err := l.publisher(owner, service); err != nil {
		return err
	}
	if !l.records.Delete(now, service, key) {
		return fmt.Errorf("%w: this node has no key %q in service %d; only the node that put a record can delete it",
			ErrNoRecord, key, service)
	}
	return nil
}

// Records yields records by origin, service and key. The loop must not change the layer.
func (l *Layer) Records(f RecordFilter) iter.Seq[Record] { return l.records.All(f) }

func (l *Layer) receiveRecords(now time.Duration, b wire.Bucket, via netip.Addr) {
	message, result := l.broadcasts.Add(now, b)
	if b.Fragments > 0 && (result == fragment.Pending || result == fragment.Complete) {
		l.records.FloodStalled(now, via, result == fragment.Pending)
	}
	if result == fragment.Complete {
		l.records.Receive(now, records.Source{Peer: transfer.Sender(b), Via: via}, message)
	}
}

// recordHost is the layer as its record store sees it.
type recordHost struct {
	Mesh
	layer *Layer
}

// Broadcast sends as platinum: while a relay held a change back, the digests
// around it would disagree.
func (h recordHost) Broadcast(hopLimit uint8, message []byte) {
	h.layer.broadcast(records.Class, false, wire.Bucket{
		Kind: kindRecords, Service: records.Service, Priority: wire.Platinum, HopLimit: hopLimit, Payload: message,
	})
}

func (h recordHost) Broadcasting() bool { return h.layer.queue.Backlog(records.Class, kindRecords) > 0 }

func (h recordHost) Changed(c RecordChange) {
	if !c.Deleted && c.Origin.IsValid() && c.Origin != h.Address() {
		h.layer.countReceived(c.Service, len(c.Key)+len(c.Value))
	}
	h.layer.out.Records = append(h.layer.out.Records, c)
}

func (h recordHost) Save() { h.layer.out.SaveState = true }
