package manual

import (
	"errors"
	"fmt"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
)

// usage is what a command's --help says.
type usage struct {
	subcommands []string
	takesValue  map[string]bool // by flag
}

// commandTree asks the binary about each command once.
type commandTree struct {
	t     *testing.T
	known map[string]usage
}

var (
	subcommandList = regexp.MustCompile(`(?s)Available Commands:\n(.*?)\n\n`)
	flagLine       = regexp.MustCompile(`(?m)^  (?:(-\w), |    )(--[\w-]+)( \S)?`)
)

func (tree commandTree) usage(command []string) usage {
	name := strings.Join(command, " ")
	if u, ok := tree.known[name]; ok {
		return u
	}
	help, err := runIn(tree.t, cloneDir, labtest.Binary(tree.t), append(slices.Clone(command), "--help")...)
	check(tree.t, err)
	u := usage{takesValue: map[string]bool{}}
	if list := subcommandList.FindStringSubmatch(help); list != nil {
		for line := range strings.Lines(list[1]) {
			u.subcommands = append(u.subcommands, strings.Fields(line)[0])
		}
	}
	for _, flag := range flagLine.FindAllStringSubmatch(help, -1) {
		for _, spelling := range flag[1:3] {
			u.takesValue[spelling] = flag[3] != ""
		}
	}
	tree.known[name] = u
	return u
}

var (
	flagName    = regexp.MustCompile(`^--?[a-z][a-z-]*`)
	placeholder = regexp.MustCompile(`^[A-Z.]+$`)
)

// verify checks the subcommands and flags among the words that follow a command.
// A word may list alternatives, as in "up|down".
func (tree commandTree) verify(command, words []string) error {
	u := tree.usage(command)
	name := strings.Join(append([]string{"olsrd-go"}, command...), " ")
	for i := 0; i < len(words); i++ {
		word := strings.Trim(words[i], "[]")
		if flag := flagName.FindString(word); flag != "" {
			takesValue, exists := u.takesValue[flag]
			if !exists {
				return fmt.Errorf("%s has no flag %s", name, flag)
			}
			if takesValue && word == flag {
				i++
			}
			continue
		}
		if len(u.subcommands) == 0 || placeholder.MatchString(word) {
			continue
		}
		var mistakes []error
		for sub := range strings.SplitSeq(word, "|") {
			if !slices.Contains(u.subcommands, sub) {
				return fmt.Errorf("%s has no command %q", name, sub)
			}
			mistakes = append(mistakes, tree.verify(append(slices.Clone(command), sub), words[i+1:]))
		}
		return errors.Join(mistakes...)
	}
	return nil
}

var (
	comment      = regexp.MustCompile(`\s#.*`)
	endOfCommand = regexp.MustCompile(`\s(\||&&|>)\s|;\s`)
	invocation   = regexp.MustCompile(`^(?:sudo |go run )?(?:\./|\./cmd/)?olsrd-go (.*)`)
	pathInClone  = regexp.MustCompile(`(?:^|\s)(?:\./)?((?:cmd|examples|internal|packaging|plugins|topoapi)/[\w./*-]*)`)
	codeSpan     = regexp.MustCompile("``.+?``|`([^`]+)`")
	sharedFlags  = regexp.MustCompile(`(?m)^([A-Z ]+): (.*)\n`)
)

// verifyLine checks each use of olsrd-go in a line for the shell.
func (tree commandTree) verifyLine(line string) error {
	var mistakes []error
	for _, part := range endOfCommand.Split(comment.ReplaceAllString(line, ""), -1) {
		if use := invocation.FindStringSubmatch(part); use != nil {
			mistakes = append(mistakes, tree.verify(nil, strings.Fields(use[1])))
		}
	}
	return errors.Join(mistakes...)
}

func TestCommandsAndFlagsExist(t *testing.T) {
	t.Parallel()
	tree := commandTree{t, map[string]usage{}}
	report := func(at place, err error) {
		if err != nil {
			t.Errorf("%v: %v", at, err)
		}
	}
	for _, p := range readManual(t) {
		for _, c := range p.commands(t) {
			report(c.place, tree.verifyLine(c.text))
			report(c.place, verifyPaths(c.text))
		}
		for _, span := range p.mentions(codeSpan) {
			if slices.ContainsFunc(notCommands, func(e exception) bool { return e.page == p.path && strings.HasPrefix(span.text, e.starts) }) {
				continue
			}
			words := strings.Fields(strings.ReplaceAll(span.text, `\|`, "|"))
			// Prose often leaves the program's name out. "group = ..." is a setting.
			if len(words) > 1 && words[1] != "=" && slices.Contains(tree.usage(nil).subcommands, words[0]) {
				words = slices.Insert(words, 0, "olsrd-go")
			}
			report(span.place, tree.verifyLine(strings.Join(words, " ")))
		}
	}
	for _, b := range blocksIn(t, "synopsis") {
		text := sharedFlags.ReplaceAllString(b.text, "")
		for _, shared := range sharedFlags.FindAllStringSubmatch(b.text, -1) {
			text = strings.ReplaceAll(text, "["+shared[1]+"]", shared[2])
		}
		for i, line := range strings.Split(strings.TrimSpace(text), "\n") {
			if use := invocation.FindStringSubmatch(line); use != nil {
				report(b.plus(i), tree.verify(nil, strings.Fields(use[1])))
			} else {
				t.Errorf("%v: this is no synopsis of olsrd-go", b.plus(i))
			}
		}
	}
}

// verifyPaths checks that the clone has the files that a command names.
func verifyPaths(line string) error {
	for _, named := range pathInClone.FindAllStringSubmatch(line, -1) {
		if found, _ := fs.Glob(clone, path.Clean(named[1])); len(found) == 0 {
			return fmt.Errorf("the clone has no %s", named[1])
		}
	}
	return nil
}

func TestWrongUsageIsNoticed(t *testing.T) {
	t.Parallel()
	tree := commandTree{t, map[string]usage{}}
	for line, want := range map[string]string{
		"sudo ./olsrd-go shew routes":                  `no command "shew"`,
		"olsrd-go --socket a.sock show roads":          `no command "roads"`,
		"olsrd-go link up|sideways ADDRESS":            `no command "sideways"`,
		"echo hello | olsrd-go publish 300 [--loud]":   "no flag --loud",
		"cd mesh && olsrd-go demo --map=:80 --forever": "no flag --forever",
	} {
		if err := tree.verifyLine(line); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %s", line, err, want)
		}
	}
}
