package manual

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
)

// walkthrough types commands of a page, as a reader would.
type walkthrough struct {
	page, name string
	graph      *netjson.Graph
	tools      []string
	// prepare sets up what the page takes for granted.
	prepare func(*stage)
	steps   []step
}

// manner says how a step's command is expected to go.
type manner int

const (
	succeeds manner = iota
	// computes may take any time to succeed.
	computes
	// settles is repeated until the mesh has caught up.
	settles
	fails
	keepsRunning
)

// step runs the page's next command that starts so.
type step struct {
	starts string
	node   int
	manner manner
	// prints is a pattern for the output, where the page shows none.
	prints string
	// varies is a pattern for the parts of the shown output that differ between runs.
	varies string
	// then does what the reader or the mesh would do next.
	then func(*stage)
}

func TestShellExamplesRun(t *testing.T) {
	if testing.Short() {
		t.Skip("runs daemons, and compiles")
	}
	labtest.NeedSandbox(t)
	t.Parallel()
	unclaimed := readCommands(t)
	for _, w := range walkthroughs {
		var commands []command
		for _, st := range w.steps {
			commands = append(commands, unclaimed.claim(t, w.page, st.starts))
		}
		t.Run(w.name, func(t *testing.T) {
			needTools(t, append(w.tools, "bash")...)
			t.Parallel()
			s := newStage(t, w.graph)
			if w.prepare != nil {
				w.prepare(s)
			}
			for i, st := range w.steps {
				t.Logf("%v: %s", commands[i].place, commands[i].text)
				st.take(s, commands[i])
			}
		})
	}
}

func (st step) take(s *stage, c command) {
	judge := func(output string) error {
		output = s.asOnThePage(st.node, output)
		return errors.Join(matches(output, st.prints), agrees(output, c.output, st.varies))
	}
	attempt := func() (err error) {
		if s.printed, err = s.try(st.node, c.text); err != nil {
			return err
		}
		return judge(s.printed)
	}
	switch st.manner {
	case succeeds:
		check(s.t, attempt())
	case settles:
		s.repeat(attempt)
	case computes:
		p := s.start(st.node, c.text)
		if err := p.Wait(s.t.Context()); err != nil {
			s.t.Fatalf("%v\n%s", err, p.Log())
		}
		check(s.t, judge(p.Log()))
	case fails:
		out, err := s.try(st.node, c.text)
		if err == nil {
			s.t.Fatalf("the command succeeds:\n%s", out)
		}
		check(s.t, judge(out))
	case keepsRunning:
		s.running = s.start(st.node, c.text)
	}
	if st.then != nil {
		st.then(s)
	}
	if st.manner == keepsRunning {
		await(s.t, func() error { return judge(s.running.Log()) })
		if !s.running.Running() {
			s.t.Fatalf("the command has ended:\n%s", s.running.Log())
		}
	}
}

// matches takes the pattern line by line, and a space in it for any run of spaces.
func matches(text, pattern string) error {
	if !regexp.MustCompile("(?m)" + strings.ReplaceAll(pattern, " ", " +")).MatchString(text) {
		return fmt.Errorf("no match for %s in:\n%s", pattern, text)
	}
	return nil
}

// agrees compares a command's output with what the page shows, if anything. The
// widths of columns do not count.
func agrees(output, shown, varies string) error {
	if shown == "" {
		return nil
	}
	plain := func(text string) (lines string) {
		if varies != "" {
			text = regexp.MustCompile(varies).ReplaceAllString(text, "?")
		}
		for line := range strings.Lines(text) {
			lines += strings.Join(strings.Fields(line), " ") + "\n"
		}
		return lines
	}
	pattern := strings.ReplaceAll(regexp.QuoteMeta(plain(shown)), regexp.QuoteMeta("...\n"), `(.*\n)*`)
	if !regexp.MustCompile(`\A` + pattern + `\z`).MatchString(plain(output)) {
		return fmt.Errorf("the page shows\n%sbut the command prints\n%s", shown, output)
	}
	return nil
}

func TestOutputMustAgreeWithThePage(t *testing.T) {
	const output = "NAME  AGE\na     5s\nb     7s\n"
	for shown, want := range map[string]bool{
		"NAME AGE\na 1s\nb 2s\n": true,
		"...\nb 2s\n...\n":       true,
		"NAME AGE\na 1s\n":       false,
		"a 1s\nb 2s\n":           false,
		"...\nc 2s\n":            false,
	} {
		if err := agrees(output, shown, `\ds`); (err == nil) != want {
			t.Errorf("%q: got %v", shown, err)
		}
	}
}
