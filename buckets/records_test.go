package buckets_test

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/buckets"
)

func (n *node) put(key string, value []byte) {
	n.net.t.Helper()
	must(n.net.t, n.PutRecord(n.now(), client, service, key, value, true))
}

func (n *node) putMany(count, size int) {
	n.net.t.Helper()
	for i := range count {
		n.put(fmt.Sprint("key", i), n.net.random(size))
	}
}

// view is what n holds of an origin's records.
func (n *node) view(origin *node) map[string]string {
	view := map[string]string{}
	for r := range n.Records(buckets.RecordFilter{Origin: origin.addr}) {
		view[r.Key] = string(r.Value)
	}
	return view
}

// converge waits until every node holds what each origin holds.
func (w *network) converge(limit time.Duration) {
	w.t.Helper()
	w.until(limit, "the records to converge", func() bool {
		for _, origin := range w.nodes {
			want := origin.view(origin)
			if slices.ContainsFunc(w.nodes, func(n *node) bool { return !n.stock && !maps.Equal(n.view(origin), want) }) {
				return false
			}
		}
		return true
	})
}

func (n *node) deletions() (count int) {
	for _, c := range n.changes {
		if c.Deleted {
			count++
		}
	}
	return count
}

func TestNewcomerAndMeshLearnEachOtherAtOnce(t *testing.T) {
	w := line(t, 9, 1)
	w.link(7, 8, false)
	for _, n := range w.nodes {
		n.put("name", []byte(n.addr.String()))
	}
	w.run(2 * time.Minute)
	w.link(7, 8, true)
	w.converge(300 * ms)
}

func TestLargeRecordCrossesLossyHops(t *testing.T) {
	for seed := range uint64(30) {
		w := line(t, 6, seed)
		w.run(time.Second)
		w.loss = 0.2
		w.nodes[0].put("big", w.random(buckets.MaxPayload))
		w.converge(8 * time.Second)
	}
}

func TestOneChangeCostsOneFloodAndNoChangeNothing(t *testing.T) {
	w := line(t, 7, 1)
	for _, n := range w.nodes[:6] {
		n.putMany(2000, 40)
	}
	w.converge(5 * time.Second)
	w.run(10 * time.Second)

	w.carried = nil
	w.nodes[0].put("key7", []byte("new"))
	w.run(time.Minute)
	w.nodes[0].put("key7", []byte("new"))
	w.run(time.Hour)
	if w.converge(0); len(w.carried) != 1 || w.bytesCarried() > 64 {
		t.Errorf("%d buckets of %d bytes in all", len(w.carried), w.bytesCarried())
	}

	w.loss, w.nodes[6].disk = 0.1, []byte("{}")
	w.nodes[6].boot()
	w.converge(30 * time.Second)
}

func TestRepairFetchesOnlyWhatChanged(t *testing.T) {
	w := line(t, 2, 1)
	origin := w.nodes[0]
	origin.putMany(2000, 40)
	w.run(10 * time.Second)
	w.loss = 1
	origin.put("key1", nil)
	must(t, origin.DeleteRecord(origin.now(), client, service, "key2"))
	w.run(100 * ms)
	w.loss, w.carried = 0, nil
	if w.converge(4 * time.Second); w.bytesCarried() > 1000 {
		t.Errorf("the repair took %d bytes", w.bytesCarried())
	}
}

func TestRecordsOutliveTheRouteByTheHoldTime(t *testing.T) {
	w := line(t, 3, 1)
	origin, far := w.nodes[0], w.nodes[2]
	origin.put("k", nil)
	w.converge(time.Second)
	w.link(0, 1, false)
	if w.run(w.cfg.RecordHold - time.Second); len(far.view(origin)) != 1 {
		t.Error("the record went early")
	}
	if w.run(2 * time.Second); len(far.view(origin)) != 0 || far.deletions() != 1 {
		t.Error("the record stayed")
	}
	w.link(0, 1, true)
	w.converge(time.Second)
}

func TestLaggingNeighborRevivesNothing(t *testing.T) {
	w := line(t, 3, 1)
	origin, informed, lagging := w.nodes[0], w.nodes[1], w.nodes[2]
	origin.put("k", nil)
	w.converge(time.Second)
	w.link(1, 2, false)
	must(t, origin.DeleteRecord(origin.now(), client, service, "k"))
	w.run(time.Second)
	// The lagging node still believes in a path, and so holds the record on.
	w.link(0, 1, false)
	lagging.paths[origin.addr] = informed
	lagging.MeshChanged(lagging.now())
	w.run(2 * w.cfg.RecordHold)
	informed.changes = nil
	w.link(1, 2, true)
	lagging.paths[origin.addr], informed.paths[origin.addr] = informed, lagging
	if w.run(time.Minute); len(lagging.view(origin)) != 1 || len(informed.changes) > 0 {
		t.Errorf("the lagging node holds %q, and the other saw %+v", lagging.view(origin), informed.changes)
	}
}

func TestQuickRestartsShowNoDelete(t *testing.T) {
	w := line(t, 3, 1)
	origin, far := w.nodes[0], w.nodes[2]
	serve := func(keys ...string) {
		must(t, origin.Register(buckets.Registration{Owner: client, Service: service}))
		for _, key := range keys {
			must(t, origin.PutRecord(origin.now(), client, service, key, []byte("v"), false))
			w.run(100 * ms)
		}
	}
	origin.put("permanent", nil)
	serve("a", "b", "c")
	far.changes = nil

	origin.Release(origin.now(), client)
	w.run(5 * time.Second)
	serve("a", "b", "c")
	w.run(time.Minute)
	origin.boot()
	w.run(5 * time.Second)
	serve("a", "b", "c")
	if w.run(time.Minute); len(far.changes) > 0 {
		t.Fatalf("the restarts showed as %+v", far.changes)
	}

	origin.boot()
	serve("a", "b")
	w.converge(time.Second)
	origin.Release(origin.now(), client)
	w.run(20 * time.Second)
	if got := far.view(origin); len(got) != 1 || far.deletions() != 3 {
		t.Errorf("without a publisher, the records are %q", got)
	}
}

func TestChurnSparesTheDisk(t *testing.T) {
	w := line(t, 2, 1)
	n := w.nodes[0]
	for i := range 200 {
		must(t, n.PutRecord(n.now(), client, service, fmt.Sprint(i%7), w.random(8), false))
		w.run(100 * ms)
	}
	if n.saves != 1 {
		t.Errorf("%d saves", n.saves)
	}
}

func TestOriginWithoutItsDiskSupersedesItsPast(t *testing.T) {
	for _, mixed := range []bool{false, true} {
		w := newNetwork(t, 4, 1)
		w.nodes[1].stock = mixed
		w.heal()
		origin := w.nodes[0]
		for range 5 {
			origin.boot()
			origin.put("old", nil)
			w.run(time.Second)
		}
		w.converge(time.Second)
		origin.disk = []byte("{}")
		origin.boot()
		origin.put("new", nil)
		w.converge(time.Second)
	}
}

func TestLateJoinerFetchesAcrossStockRelays(t *testing.T) {
	w := newNetwork(t, 5, 1)
	w.nodes[1].stock, w.nodes[3].stock = true, true
	for i, n := range []*node{w.nodes[0], w.nodes[2], w.nodes[4]} {
		w.link(i, i+1, true)
		n.putMany(50, 40)
	}
	w.run(10 * time.Minute)
	w.link(3, 4, true)
	w.converge(5 * time.Second)
}

func TestRecordsFollowANewAddress(t *testing.T) {
	w := line(t, 3, 1)
	origin := w.nodes[0]
	origin.put("k", nil)
	w.converge(time.Second)
	origin.addr = netip.MustParseAddr("10.0.1.1")
	w.reroute()
	w.converge(time.Second)
	w.run(w.cfg.RecordHold + time.Second)
	for i, n := range w.nodes {
		if all := slices.Collect(n.Records(buckets.RecordFilter{})); len(all) != 1 {
			t.Errorf("node %d holds %+v", i, all)
		}
	}
}

func TestRecordLimits(t *testing.T) {
	w := line(t, 4, 1, func(c *buckets.Config) { c.Limits.RecordsPerOrigin, c.Limits.Records = 200_000, 250_000 })
	early, greedy, modest, witness := w.nodes[0], w.nodes[1], w.nodes[2], w.nodes[3]
	early.putMany(3, 60_000)
	if err := early.PutRecord(0, client, service, "more", w.random(60_000), true); !errors.Is(err, buckets.ErrFull) {
		t.Errorf("past the limit of one origin: %v", err)
	}
	w.run(time.Second)
	greedy.putMany(1, 65_000)
	greedy.put("more", w.random(60_000))
	w.run(time.Second)
	modest.put("k", nil)
	early.boot()
	early.put("key0", nil)
	w.run(5 * time.Second)
	if !maps.Equal(witness.view(early), early.view(early)) || len(witness.view(greedy)) != 0 || len(witness.view(modest)) != 1 {
		t.Error("the origin that overran the total was not the one to suffer")
	}
	if witness.Drops()["record_limit"] == 0 {
		t.Errorf("drops: %v", witness.Drops())
	}
	w.converge(2 * time.Minute) // now that there is room
}

func TestExpiredOriginsMakeRoomForNewOnes(t *testing.T) {
	w := newNetwork(t, 3, 1, func(c *buckets.Config) { c.Limits.Origins = 1 })
	first, second, witness := w.nodes[0], w.nodes[1], w.nodes[2]
	first.put("k", nil)
	second.put("k", nil)
	w.link(0, 2, true)
	w.run(time.Second)
	w.link(1, 2, true)
	if w.run(time.Minute); len(witness.view(first)) != 1 || len(witness.view(second)) != 0 || witness.Drops()["origin_limit"] == 0 {
		t.Fatalf("the limit did not hold; drops: %v", witness.Drops())
	}
	w.link(0, 2, false)
	w.until(20*time.Minute, "the second origin", func() bool { return len(witness.view(second)) == 1 })
}

func TestDamagedDeltasChangeNothing(t *testing.T) {
	w := line(t, 2, 1)
	origin, witness := w.nodes[0], w.nodes[1]
	w.loss = 1
	origin.put("key", []byte("value"))
	w.run(time.Second)
	flood := w.carried[0].Bucket
	whole := flood.Payload
	damaged := [][]byte{bytes.Replace(whole, []byte("value"), []byte("valve"), 1)}
	for size := 2; size < len(whole); size++ {
		damaged = append(damaged, whole[:size])
	}
	for _, flood.Payload = range damaged {
		flood.Sequence--
		witness.Receive(w.now, flood, origin.addr, 1)
	}
	if got := witness.Drops()["malformed"]; got != uint64(len(damaged)) || len(witness.view(origin)) > 0 {
		t.Errorf("%d of %d were dropped, leaving %q", got, len(damaged), witness.view(origin))
	}
	w.loss = 0
	w.converge(5 * time.Second)
}

func TestRecordFilterPagesThroughAll(t *testing.T) {
	w := line(t, 3, 1)
	for _, n := range w.nodes {
		n.putMany(3, 1)
		must(t, n.Register(buckets.Registration{Owner: client, Service: 65535}))
		must(t, n.PutRecord(0, client, 65535, "k", nil, true))
	}
	w.converge(time.Second)
	for id, want := range map[uint16]int{0: 12, service: 9, 65535: 3, 5: 0} {
		f, got := buckets.RecordFilter{Service: id}, 0
		for ; ; got++ {
			page := slices.Collect(w.nodes[1].Records(f))
			if len(page) != want-got {
				t.Fatalf("service %d: %d records after %d of %d", id, len(page), got, want)
			}
			if len(page) == 0 {
				break
			}
			f.After = page[0]
		}
	}
}
