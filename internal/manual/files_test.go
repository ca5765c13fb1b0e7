package manual

import (
	"encoding/json"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"

	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/permit"
)

// scenarioPage is the page whose TOML is for the simulator.
const scenarioPage = "docs/simulation.md"

var systemPath = regexp.MustCompile(`(^|[\s"=])(/(?:etc|run|var)/)`)

// under moves the machine's own paths in an example to a directory of the test.
func under(root, example string) string {
	return systemPath.ReplaceAllString(example, "${1}"+root+"${2}")
}

// meshKey returns a key of packet authentication.
func meshKey(digit string) string { return strings.Repeat(digit, 64) }

func TestConfigurationsPassTheCheck(t *testing.T) {
	t.Parallel()
	root := t.TempDir()
	writeFile(t, root+"/etc/olsrd-go/mesh.key", meshKey("1"))
	for _, b := range slices.Concat(blocksIn(t, "toml"), blocksIn(t, "olsrd.conf")) {
		if b.page == scenarioPage {
			continue
		}
		file := "example." + b.language
		writeFile(t, filepath.Join(root, file), under(root, b.text))
		if _, err := runIn(t, root, labtest.Binary(t), "config", "check", file); err != nil {
			t.Errorf("%v: %v", b.place, err)
		}
	}
}

func TestEveryPluginHasAnExampleOfItsTable(t *testing.T) {
	for _, p := range readManual(t) {
		if name, ok := strings.CutPrefix(path.Dir(p.path), "plugins/"); ok {
			findBlock(t, p.path, "[plugins."+name)
		}
	}
}

// sweptScenario is what an example of a sweep alone is added to.
const sweptScenario = `duration = "20s"
network = { shape = "line", nodes = 3 }

[[event]]
at = "5s"
action = "publish"
node = 1
service = 300
`

func TestScenariosRun(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	findBlock(t, scenarioPage, "[network]")
	for _, b := range readPage(t, scenarioPage).blocks {
		if b.language != "toml" {
			continue
		}
		if strings.HasPrefix(b.text, "[[sweep]]") {
			b.text = sweptScenario + b.text
		}
		writeFile(t, filepath.Join(dir, "example.toml"), b.text)
		out, err := runIn(t, dir, labtest.Binary(t), "sim", "example.toml", "--seeds", "1", "--json")
		if err != nil {
			t.Errorf("%v: %v", b.place, err)
			continue
		}
		type result struct{ Converged bool }
		var report struct {
			result
			Cases []result
		}
		check(t, json.Unmarshal([]byte(out), &report))
		if len(report.Cases) == 0 {
			report.Cases = []result{report.result}
		}
		if slices.Contains(report.Cases, result{Converged: false}) {
			t.Errorf("%v: the mesh does not form:\n%s", b.place, out)
		}
	}
}

func TestManifestsAreAccepted(t *testing.T) {
	for _, b := range blocksIn(t, "json") {
		manifest, err := permit.ParseManifest([]byte(b.text))
		if err == nil {
			err = protojson.Unmarshal([]byte(b.text), manifest) // refuses unknown fields
		}
		if err != nil {
			t.Errorf("%v: %v", b.place, err)
		}
	}
}

func TestDnsmasqAcceptsItsSettings(t *testing.T) {
	needTools(t, "dnsmasq")
	dir := t.TempDir()
	for _, b := range blocksIn(t, "dnsmasq") {
		writeFile(t, filepath.Join(dir, "example.conf"), b.text)
		if _, err := runIn(t, dir, "dnsmasq", "--test", "--conf-file=example.conf"); err != nil {
			t.Errorf("%v: %v", b.place, err)
		}
	}
}
