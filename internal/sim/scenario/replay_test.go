package scenario

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/plugins/monitor/meshmap"
)

// replayed adds up a page's patches, as far as a time.
func replayed(t *testing.T, page string, seconds int64) (view meshmap.View) {
	t.Helper()
	_, data, _ := strings.Cut(page, `type="application/jsonl">`)
	data, _, _ = strings.Cut(data, "</script>")
	_, data, _ = strings.Cut(data, "\n")
	for line := range strings.Lines(data) {
		var patch meshmap.View
		if err := json.Unmarshal([]byte(line), &patch); err != nil {
			t.Fatal(err)
		}
		if patch.Time-sim.Epoch().UnixMilli() > 1000*seconds {
			break
		}
		view.Self = patch.Self
		view.Nodes, view.Links, view.Field = patched(view.Nodes, patch.Nodes), patched(view.Links, patch.Links), patched(view.Field, patch.Field)
	}
	return view
}

func patched[Row comparable](table, patch meshmap.Table[Row]) meshmap.Table[Row] {
	if table == nil {
		table = meshmap.Table[Row]{}
	}
	for key, row := range patch {
		if table[key] = row; row == nil {
			delete(table, key)
		}
	}
	return table
}

func record(t *testing.T, text, viewpoint string) (page, figures string) {
	t.Helper()
	var html, table strings.Builder
	out := Outputs{Replay: &html, Viewpoint: viewpoint}
	if viewpoint == "" {
		out = Outputs{}
	}
	r, err := runText(t, text, out)
	if err == nil {
		err = r.WriteJSON(&table)
	}
	if err != nil {
		t.Fatal(err)
	}
	return html.String(), table.String()
}

func TestReplayFollowsItsNodeThroughARestart(t *testing.T) {
	const text = `duration = 60
network = {shape = "ring", nodes = 6, loss = 0.02}
settings.plugins.magnetic = {}
event = [
	{at = 5, action = "command", node = 5, plugin = "magnetic", command = "provide", arguments = '{"service": "printer"}'},
	{at = 20, action = "kill", node = 2},
	{at = 25, action = "start", node = 2},
	{at = 40, action = "cut", between = [3, 4]},
]`
	page, figures := record(t, text, "2")
	if v := replayed(t, page, 19); v.Self != "10.77.0.2" || len(v.Links) != 6 || v.Nodes["10.77.0.4"].Via != "10.77.0.3" {
		t.Errorf("before the kill: %+v", v)
	}
	if v := replayed(t, page, 24); len(v.Nodes) > 0 {
		t.Errorf("a dead node sees %d others", len(v.Nodes))
	}
	v := replayed(t, page, 60)
	if far := v.Nodes["10.77.0.4"]; len(v.Links) != 5 || far.Via != "10.77.0.1" || far.Hops != 4 {
		t.Errorf("after the cut there are %d links, and %+v", len(v.Links), far)
	}
	if own := v.Field["printer 10.77.0.2"]; len(v.Field) != 6 || own.Next != "10.77.0.1" || own.Provider != "10.77.0.5" {
		t.Errorf("the field has %d points, and here %+v", len(v.Field), own)
	}
	if again, _ := record(t, text, "10.77.0.2"); again != page {
		t.Error("the same run gave another page")
	}
	if _, unwatched := record(t, text, ""); unwatched != figures {
		t.Errorf("recording changed the figures from\n%s\nto\n%s", unwatched, figures)
	}
}

func TestReplayShowsPlacedNodesWhereTheyAre(t *testing.T) {
	const text = `duration = 10
network = {shape = "placed", nodes = 2, area = [100, 100], range = 60}
node = [{id = 1, position = [0, 30]}, {id = 2, position = [15, 60]}]`
	page, _ := record(t, text, "last")
	if n := replayed(t, page, 10).Nodes; n["10.77.0.1"].X != 0 || n["10.77.0.1"].Y != 2*n["10.77.0.2"].X || n["10.77.0.2"].Y != 2*n["10.77.0.1"].Y || n["10.77.0.2"].X == 0 {
		t.Errorf("got %+v and %+v", n["10.77.0.1"], n["10.77.0.2"])
	}
	if _, err := runText(t, text, Outputs{Viewpoint: "3"}); err == nil || !strings.Contains(err.Error(), "from 1 to 2") {
		t.Errorf("a missing node gives %v", err)
	}
}
