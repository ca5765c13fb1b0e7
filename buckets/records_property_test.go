package buckets_test

import (
	"maps"
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/olsrd-go/olsrd-go/buckets"
)

// roughNetwork draws a line whose links lose, repeat and reorder, and whose
// second node may be stock.
func roughNetwork(t *rapid.T) *network {
	w := newNetwork(t, rapid.IntRange(3, 6).Draw(t, "nodes"), rapid.Uint64().Draw(t, "seed"))
	w.nodes[1].stock = rapid.Bool().Draw(t, "mixed")
	w.loss = rapid.Float64Range(0, 0.3).Draw(t, "loss")
	w.duplication = rapid.Float64Range(0, 0.3).Draw(t, "duplication")
	w.jitter = time.Duration(rapid.IntRange(0, 500).Draw(t, "jitter")) * ms
	w.heal()
	return w
}

func (w *network) heal() {
	for i := 1; i < len(w.nodes); i++ {
		w.link(i-1, i, true)
	}
}

func (w *network) toggleLink(t *rapid.T) {
	index := rapid.IntRange(0, len(w.nodes)-1)
	w.link(index.Draw(t, "a"), index.Draw(t, "b"), rapid.IntRange(0, 2).Draw(t, "up") == 2)
}

func (w *network) wait(t *rapid.T) {
	w.run(rapid.SampledFrom([]time.Duration{ms, 30 * ms, 300 * ms, 3 * time.Second, 70 * time.Second}).Draw(t, "wait"))
}

func (n *node) GoString() string { return n.addr.String() }

// TestRecordsConverge checks the mesh against plain maps. Each value starts with
// a serial number, so that a step back shows at the moment when it happens.
func TestRecordsConverge(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := roughNetwork(t)
		truth, amnesic := map[*node]map[string]string{}, map[string]bool{}
		for _, n := range w.nodes {
			truth[n] = map[string]string{}
		}
		natives := rapid.SampledFrom(w.nodes).Filter(func(n *node) bool { return !n.stock })
		keys := rapid.SampledFrom([]string{"a", "b", "c", "d"})
		serial := 0
		t.Repeat(map[string]func(*rapid.T){
			"put": func(t *rapid.T) {
				n := natives.Draw(t, "node")
				for _, key := range rapid.SliceOfN(keys, 1, 3).Draw(t, "keys") {
					serial++
					value := strconv.Itoa(serial) + " " + strings.Repeat("x", rapid.SampledFrom([]int{0, 0, 0, 2000, 20000}).Draw(t, "size"))
					n.put(key, []byte(value))
					truth[n][key] = value
				}
			},
			"delete": func(t *rapid.T) {
				n, key := natives.Draw(t, "node"), keys.Draw(t, "key")
				_, exists := truth[n][key]
				if err := n.DeleteRecord(n.now(), client, service, key); (err == nil) != exists {
					t.Fatalf("deleting %q: %v", key, err)
				}
				delete(truth[n], key)
			},
			"restart": func(t *rapid.T) {
				n := natives.Draw(t, "node")
				if rapid.Bool().Draw(t, "disk lost") {
					n.disk, truth[n], amnesic[n.addr.String()] = []byte("{}"), map[string]string{}, true
				}
				checkForward(t, n.changes, amnesic)
				n.changes = nil
				n.boot()
			},
			"link": w.toggleLink,
			"wait": w.wait,
			"":     func(*rapid.T) { w.run(0) },
		})

		w.heal()
		agreed := func() bool {
			for _, n := range w.nodes {
				for origin, want := range truth {
					if !n.stock && !maps.Equal(n.view(origin), want) {
						return false
					}
				}
			}
			return true
		}
		w.run(time.Minute)
		w.until(time.Hour, "all nodes to agree", agreed)
		if w.run(2 * time.Minute); !agreed() {
			t.Fatalf("the agreement did not last")
		}
		for _, n := range w.nodes {
			checkForward(t, n.changes, amnesic)
		}
	})
}

// checkForward fails if a record went back to an older value. Only an origin that
// lost its disk may cause that, until it hears of its former life.
func checkForward(t *rapid.T, changes []buckets.RecordChange, amnesic map[string]bool) {
	latest := map[string]int{}
	for _, c := range changes {
		if c.Deleted || amnesic[c.Origin.String()] {
			continue
		}
		name := c.Origin.String() + "/" + c.Key
		number, _, _ := strings.Cut(string(c.Value), " ")
		serial, err := strconv.Atoi(number)
		if err != nil || serial < latest[name] {
			t.Fatalf("%s went from %d to %q", name, latest[name], number)
		}
		latest[name] = serial
	}
}

// Three packets in four are lost on the way, and only the origin can be asked.
func TestALargeRecordCrossesAStockRelayOnABadPath(t *testing.T) {
	for seed := range uint64(30) {
		w := newNetwork(t, 5, seed)
		w.nodes[1].stock, w.loss = true, 0.3
		w.heal()
		origin := w.nodes[4]
		origin.put("large", w.random(20_000))
		w.until(time.Hour, "the record", func() bool { return len(w.nodes[0].view(origin)) == 1 })
	}
}
