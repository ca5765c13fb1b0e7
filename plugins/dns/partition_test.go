package dns

import (
	"encoding/json"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/plugins/router"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

func TestPartitionsMergeWithOneWinnerAndNoDeletedName(t *testing.T) {
	w := sim.New(1)
	core, logs := observer.New(zap.WarnLevel)
	w.Log = zap.New(core)
	nodes := w.AddGraph(netjson.Line(4), sim.DefaultConfig(router.Plugin(), Plugin()))
	call := func(n *sim.Node, command string, e Entry) []byte {
		arguments, _ := json.Marshal(e)
		response, err := n.Dial("test").CallPlugin(t.Context(), &topoapi.CallPluginRequest{Plugin: "dns", Command: command, Arguments: arguments})
		if err != nil {
			t.Fatal(err)
		}
		return response.GetResult()
	}
	w.Run(time.Second)
	call(nodes[3], CommandAdd, Entry{Name: "old"})
	w.Run(10 * time.Second)
	w.Cut(nodes[1], nodes[2])
	call(nodes[3], CommandRemove, Entry{Name: "old"})
	call(nodes[3], CommandAdd, Entry{Name: "twin"})
	call(nodes[0], CommandAdd, Entry{Name: "twin"})
	if w.Run(30 * time.Second); logs.FilterMessageSnippet("wins").Len() > 0 {
		t.Fatalf("the halves hear each other: %v", logs.All())
	}
	w.Mend(nodes[1], nodes[2])
	w.Run(30 * time.Second)

	for _, n := range nodes {
		var list List
		if err := json.Unmarshal(call(n, CommandList, Entry{}), &list); err != nil {
			t.Fatal(err)
		}
		if e := list.Entries; len(e) != 2 || e[0].Status != StatusWon || e[0].Origin != nodes[0].Address() || e[1].Status != StatusLost {
			t.Errorf("%v lists %+v", n, e)
		}
	}
	for _, text := range []string{"this node wins", "the other node wins"} {
		if logs.FilterMessageSnippet(text).Len() != 1 {
			t.Errorf("no single %q in %v", text, logs.All())
		}
	}
}
