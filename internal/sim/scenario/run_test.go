package scenario

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/sim/measure"
	"github.com/olsrd-go/olsrd-go/internal/sim/report"
)

func runText(t *testing.T, text string, out Outputs) (*report.Report, error) {
	t.Helper()
	s, err := Parse("s.toml", []byte(text), Options{})
	if err != nil {
		t.Fatal(err)
	}
	return s.Run(t.Context(), out)
}

func runFile(t testing.TB, path string, opts Options) *report.Report {
	t.Helper()
	s, err := Load(path, opts)
	if errors.Is(err, fs.ErrNotExist) && !strings.HasPrefix(path, examples) {
		t.Skipf("the reference folder is absent: %v", err)
	} else if err != nil {
		t.Fatal(err)
	}
	r, err := s.Run(t.Context(), Outputs{})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestShippedScenariosRun(t *testing.T) {
	paths, _ := filepath.Glob(examples + "*.toml")
	if len(paths) == 0 {
		t.Fatal("no scenarios")
	}
	for _, path := range append(paths, examples+"village.json") {
		if strings.HasPrefix(filepath.Base(path), "buehrer-") {
			continue // too long for all their cases; TestBuehrersScenariosDeliver runs them
		}
		if strings.HasPrefix(filepath.Base(path), "group-") {
			continue // they keep nodes apart on purpose, and have a test of their own
		}
		t.Run(filepath.Base(path), func(t *testing.T) {
			r := runFile(t, path, Options{Duration: 40 * time.Second, Seeds: 1})
			if err := r.PluginFailure(); err != nil {
				t.Error(err)
			}
			for _, c := range r.Cases {
				if routed := c.Runs[0].Figures[measure.Routed]; !(routed > 0.3) {
					t.Errorf("case %v: %v of the pairs are routed", c.Values, routed)
				}
			}
		})
	}
}

func TestScenariosHaveTheirEffect(t *testing.T) {
	const flow = "[[traffic]]\nfrom = 1\nto = 3\nat = 20\nuntil = 60\nevery = 0.1\n"
	const posts = "[[node]]\nid = 1\nposition = [0, 0]\n[[node]]\nid = 2\nposition = [50, 0]\n[[node]]\nid = 3\nposition = [100, 0]\n"
	event := func(keys string) string { return "[[event]]\nat = 40\n" + keys + "\n" }
	for name, c := range map[string]struct {
		text      string
		metric    measure.Metric
		low, high float64
	}{
		"delay":      {line3 + "delay = \"20ms\"\n" + flow, measure.DataDelay, 0.0399, 0.0401},
		"loss":       {line3 + "loss = 0.1\n" + flow, measure.DeliveryRatio, 0.75, 0.87},
		"retries":    {line3 + "loss = 0.1\n" + flow + "retries = 7", measure.DeliveryRatio, 1, 1},
		"IPv6":       {line3 + flow + "[settings]\nip_version = 6", measure.DeliveryRatio, 1, 1},
		"no router":  {line3 + flow + "[[node]]\nid = 2\nsettings.plugins.router.enabled = false", measure.DeliveryRatio, 0, 0},
		"added link": {line3 + flow + "[[link]]\nbetween = [1, 3]", measure.DataDelay, 0.00099, 0.00101},
		"cut":        {line3 + flow + event("action = \"cut\"\nbetween = [3, 2]"), measure.DeliveryRatio, 0.49, 0.51},
		"power-off":  {line3 + flow + event("action = \"power-off\"\nnode = 2"), measure.DeliveryRatio, 0.49, 0.51},
		"restart":    {line3 + flow + event("action = \"restart\"\nnode = 2"), measure.DeliveryRatio, 1, 1},
		"late start": {line3 + flow + "[[node]]\nid = 3\nstart = 40", measure.DeliveryRatio, 0.35, 0.5},
		"range":      {placed + flow + posts, measure.DataDelay, 0.00199, 0.00201},
		"placed cut": {placed + flow + posts + event("action = \"cut\"\nbetween = [1, 2]"), measure.DeliveryRatio, 0.49, 0.51},
		"publish":    {line3 + event("action = \"publish\"\nnode = [1, 2]\nservice = 300\nproviders = 2"), measure.BucketDelivery, 1, 1},
	} {
		t.Run(name, func(t *testing.T) {
			r, err := runText(t, "duration = 61\n"+c.text, Outputs{})
			if err != nil {
				t.Fatal(err)
			}
			if got := r.Cases[0].Runs[0].Figures[c.metric]; !(got >= c.low && got <= c.high) {
				t.Errorf("%s is %v, want from %v to %v", c.metric.Key(), got, c.low, c.high)
			}
		})
	}
}

func TestMistakesThatShowOnlyInARun(t *testing.T) {
	for text, want := range map[string]string{
		strings.Replace(placed, "3", "900", 1): "line 5: network.range: makes",
		line3 + "[[event]]\nat = 1\naction = \"command\"\nnode = 2\nplugin = \"router\"\ncommand = \"x\"": "line 4: event: failed on node 2 at 1s",
	} {
		if _, err := runText(t, text, Outputs{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestOutputDoesNotDependOnProcessors(t *testing.T) {
	const text = `duration = 40
seeds = 3
network = {shape = "placed", nodes = 10, area = [300, 300], range = 130, loss = 0.1}
movement = {model = "waypoint", speed = [1, 20]}
traffic = [{flows = 4}]
event = [{at = 5, every = 3, action = "publish", node = [1, 2], service = 300, key = "k", size = 3000}]
sweep = [{key = "settings.dialect", values = ["lq", "rfc3626"]}]`
	output := func(processors int) []byte {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(processors))
		var out bytes.Buffer
		r, err := runText(t, text, Outputs{Capture: &out, Log: &out})
		if err != nil {
			t.Fatal(err)
		}
		if err := errors.Join(r.WriteJSON(&out), r.WriteCSV(&out), r.WriteSVG(&out)); err != nil {
			t.Fatal(err)
		}
		return out.Bytes()
	}
	if !bytes.Equal(output(1), output(4)) {
		t.Error("the output differs")
	}
}

func TestCancel(t *testing.T) {
	s, err := Parse("s.toml", []byte("duration = \"24h\"\nseeds = 100\n"+line3), Options{})
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, err := s.Run(ctx, Outputs{Progress: func(float64) { cancel() }}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func BenchmarkRealMeshes(b *testing.B) {
	for _, city := range []string{"leipzig", "berlin"} {
		for _, loss := range []string{"false", "true"} {
			b.Run(city+"/loss="+loss, func(b *testing.B) {
				for b.Loop() {
					r := runFile(b, "../../../../shared/topologies/"+city+".json", Options{Set: []string{"network.quality_as_loss=" + loss}})
					b.ReportMetric(r.Cases[0].Runs[0].Figures[measure.IdleBytes], "idle-B/node/s")
				}
			})
		}
	}
}
