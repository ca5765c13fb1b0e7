package manual

import (
	"slices"
	"strings"
	"testing"
)

// exception is a part of the manual that no test runs. It is known by how it starts.
type exception struct{ page, starts, reason string }

// leftOut lists the blocks that nothing checks.
var leftOut = []exception{
	{"docs/architecture.md", " tools, command line", "a drawing"},
	{"plugins/dns/README.md", "[Resolve]", "systemd-resolved has no way to check a file"},
}

// notRun lists the commands of which only the words are checked.
var notRun = []exception{
	{"README.md", "go run ./cmd/olsrd-go demo", "links the binary again; the demo runs for docs/install.md"},
	{"README.md", "go test ./...", "would run itself"},
	{"README.md", "go build ./cmd/olsrd-go", "TestMain has built it"},
	{"docs/install.md", "go install", "writes into the user's home"},
	{"docs/install.md", "packaging/build", "compiles for minutes, and fetches nfpm"},
	{"docs/install.md", "sudo apt install", "changes the machine"},
	{"docs/install.md", "sudoedit", "needs a person"},
	{"docs/install.md", "sudo systemctl", "needs a booted systemd"},
	{"docs/install.md", "scp -O dist/", "needs a router"},
	{"docs/install.md", "scp -O packaging/", "needs a router"},
	{"docs/install.md", "service olsrd disable", "needs OpenWrt"},
	{"docs/install.md", "service olsrd-go enable", "needs OpenWrt"},
}

// notCommands lists code in prose that only looks like a command.
var notCommands = []exception{
	{"docs/bucket-formats.md", "olsrd-go signature", "the start of the bytes that are signed"},
}

var checkedLanguages = []string{"toml", "olsrd.conf", "dnsmasq", "json", "go", "synopsis", "sh", "console"}

func TestEveryBlockIsCheckedOrListed(t *testing.T) {
	unused := slices.Clone(leftOut)
	for _, p := range readManual(t) {
		for _, b := range p.blocks {
			if slices.Contains(checkedLanguages, b.language) {
				continue
			}
			i := slices.IndexFunc(unused, func(e exception) bool { return e.page == b.page && strings.HasPrefix(b.text, e.starts) })
			if i < 0 {
				t.Errorf("%v: nothing checks this block; mark it as one of %v, or list it in leftOut", b.place, checkedLanguages)
				continue
			}
			unused = slices.Delete(unused, i, i+1)
		}
	}
	for _, e := range unused {
		t.Errorf("%s has no block %q to leave out (%s)", e.page, e.starts, e.reason)
	}
}

// unclaimed holds the commands of each page that are not yet accounted for.
type unclaimed map[string][]command

func readCommands(t *testing.T) unclaimed {
	t.Helper()
	commands := unclaimed{}
	for _, p := range readManual(t) {
		commands[p.path] = p.commands(t)
	}
	return commands
}

// claim takes the page's first remaining command that starts so.
func (u unclaimed) claim(t *testing.T, page, starts string) command {
	t.Helper()
	i := slices.IndexFunc(u[page], func(c command) bool { return strings.HasPrefix(c.text, starts) })
	if i < 0 {
		t.Fatalf("%s has no command that starts with %q", page, starts)
	}
	c := u[page][i]
	u[page] = slices.Delete(u[page], i, i+1)
	return c
}

func TestEveryCommandIsRunOrListed(t *testing.T) {
	commands := readCommands(t)
	for _, w := range walkthroughs {
		for _, s := range w.steps {
			commands.claim(t, w.page, s.starts)
		}
	}
	for _, e := range notRun {
		c := commands.claim(t, e.page, e.starts)
		t.Logf("%v is not run: %s", c.place, e.reason)
	}
	for _, left := range commands {
		for _, c := range left {
			t.Errorf("%v: nothing runs %q; make it a step of a walkthrough, or list it in notRun", c.place, c.text)
		}
	}
}
