package scenario

import (
	"strings"
	"testing"
)

const (
	examples = "../../../examples/scenarios/"
	line3    = "[network]\nshape = \"line\"\nnodes = 3\n"
	placed   = "[network]\nshape = \"placed\"\nnodes = 3\narea = [100, 100]\nrange = 50\n"
)

var wrong = map[string]string{
	"":                                  "no network",
	"duration = 10s":                    "line 1: not valid TOML",
	"version = 2\n" + line3:             "line 1: version: this olsrd-go reads version 1",
	"durration = 5\n" + line3:           `line 1: durration: unknown key; did you mean "duration"?`,
	"duration = \"25h\"\n" + line3:      `line 1: duration: "25h" is not allowed`,
	"warm_up = 300\n" + line3:           "line 1: warm_up: leaves nothing",
	"columns = [\"loops\"]\n" + line3:   `did you mean "loop_s"?`,
	"network = 3":                       `line 1: network: needs the key "shape"`,
	"[network]\nshape = \"gird\"":       `line 2: network.shape: "gird" is not known; did you mean "grid"?`,
	"[network]\nshape = \"line\"":       `line 1: network: needs the key "nodes"`,
	"[network]\nfile = \"absent.json\"": "line 2: network.file: open",
	line3 + "loss = 30":                 "line 4: network.loss: 30 is not allowed; use a number from 0 to 1",

	"[network]\nshape = \"line\"\nnodes = 1000000":                             "line 3: network.nodes: 1000000 is not allowed",
	"[network]\nshape = \"grid\"\ncolumns = 999\nrows = 999":                   "line 4: network.rows: 999 by 999 is past the limit",
	"duration = \"24h\"\nseeds = 999\n" + line3:                                "line 1: duration: nodes × duration",
	line3 + "[[traffic]]\nflows = 100\nevery = \"1ms\"":                        "line 4: traffic: takes the run past the limit",
	line3 + "[[traffic]]\nfrom = 3\nto = \"last\"":                             "line 4: traffic: needs two different nodes",
	line3 + "[event]\nat = 1":                                                  "line 4: event: a table is not allowed",
	line3 + "[[link]]\nbetween = [1, 1]":                                       "line 5: link.between: names one node twice",
	line3 + "[[node]]\nid = 4":                                                 "line 5: node.id: there is no node 4",
	line3 + "[[node]]\nid = 1\nposition = [1, 1]":                              "line 6: node.position: only a network",
	line3 + "[[node]]\nid = [1, 2]\n[node.settings]\nwillingness = 9":          "line 7: node.settings.willingness: 9 is not allowed",
	line3 + "[[node]]\nid = 1\nsettings.ip_version = 6":                        "line 6: node.settings.ip_version: must be the same",
	line3 + "[settings]\nmain_address = \"10.0.0.1\"":                          "line 5: settings.main_address: a simulated node",
	line3 + "[settings.plugins.ruoter]":                                        `line 4: settings.plugins.ruoter: there is no plugin`,
	line3 + "[movement]\nmodel = \"billiard\"\nspeed = 1":                      "line 4: movement: only placed nodes",
	placed + "[movement]\nmodel = \"waypoint\"\nspeed = [2, 1]":                "line 8: movement.speed: put the lower",
	placed + "[movement]\nmodel = \"trace\"\nfile = \"grid.toml\"":             "grid.toml, line 2: expected",
	placed + "[movement]\nmodel = \"trace\"\nfile = \"courier.ns_movements\"":  "line 3: network.nodes: the trace has 4 nodes",
	placed + "[[node]]\nid = 1\nposition = [1, 101]":                           "line 8: node.position: lies outside",
	line3 + "[[event]]\naction = \"kill\"\nnode = 1":                           `line 4: event: needs the key "at"`,
	line3 + "[[event]]\naction = \"kill\"\nnode = 1\nat = 301":                 "line 7: event.at: 5m1s is after the end",
	line3 + "[[event]]\naction = \"cut\"\nbetween = [1, 3]\nat = 1":            "line 6: event.between: these nodes have no link",
	line3 + "[[sweep]]\nkey = \"network.nodes\"\nvalues = [1]":                 "line 5: sweep.key: network.nodes is also set on line 3",
	line3 + "[[sweep]]\nkey = \"event.1.at\"\nvalues = [1]":                    "line 6: event.1: the file has 0 [[event]] tables",
	line3 + "[[sweep]]\nkey = \"settings.willingness\"\nvalues = [\n1,\n8,\n]": "line 8: settings.willingness: 8 is not allowed",

	line3 + "[[event]]\naction = \"publish\"\nnode = 1\nat = 1\nservice = 300\necho = 1":           "line 9: event.echo: is the publisher",
	line3 + "[[event]]\naction = \"command\"\nnode = 1\nat = 1\nplugin = \"dns\"\ncommand = \"x\"": "line 8: event.plugin: node 1 does not run",
}

func TestEachMistakeGetsItsLineAndCause(t *testing.T) {
	for text, want := range wrong {
		_, err := Parse(examples+"s.toml", []byte(text), Options{})
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%s\ngot  %v\nwant %s", text, err, want)
		}
	}
}

func TestAllMistakesAreListed(t *testing.T) {
	_, err := Parse("s.toml", []byte(line3+"[[node]]\nid = 0\n[settings]\nfisheye = 1\n[[traffic]]\nto = 9"), Options{})
	if err == nil || strings.Count(err.Error(), "s.toml, line") != 3 {
		t.Errorf("got %v", err)
	}
}

func TestLinksKeepTheirDirection(t *testing.T) {
	s, err := Parse(examples+"s.toml", []byte(`
network = {file = "village.json", quality_as_loss = true}
link = [{between = ["inn", "church"], loss = 0.25, reverse_loss = 0.75}]`), Options{})
	if err != nil {
		t.Fatal(err)
	}
	// The church hears half of the farm's packets.
	for p, want := range map[pair][2]float64{{0, 3}: {0.6, 0.5}, {0, 4}: {0.75, 0.25}} {
		if link := s.plans[0].network.links[p]; link.Loss != want[0] || link.ReverseLoss != want[1] {
			t.Errorf("%v: got %+v, want %v", p, link, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for text := range wrong {
		f.Add(text, "")
	}
	f.Add("[network]\nshape = 'grid'\ncolumns = 2\nrows = 1", "settings.slow_down=false network.rows=3 title=a")
	f.Fuzz(func(t *testing.T, text, assignments string) {
		if strings.Contains(text+assignments, "file") {
			t.Skip("would read whatever the text names")
		}
		if s, err := Parse("s.toml", []byte(text), Options{Set: strings.Fields(assignments)}); err == nil && len(s.plans[0].nodes) == 0 {
			t.Error("accepted without nodes")
		}
	})
}
