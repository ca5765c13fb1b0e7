package manual

import (
	"fmt"
	"io/fs"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// page is a Markdown file.
type page struct {
	path string
	// prose is its text, with an empty line for each line of a block.
	prose  string
	blocks []block
}

// place is a line of a page.
type place struct {
	page string
	line int
}

func (p place) String() string { return fmt.Sprintf("%s:%d", p.page, p.line) }

func (p place) plus(lines int) place { return place{p.page, p.line + lines} }

// block is what stands between two fences. Its place is that of its first line.
type block struct {
	place
	language, text string
}

func readManual(t *testing.T) (pages []page) {
	t.Helper()
	for _, pattern := range []string{"*.md", "docs/*.md", "examples/*.md", "plugins/*/*.md"} {
		paths, err := fs.Glob(clone, pattern)
		if len(paths) == 0 {
			t.Fatalf("no page matches %s (%v)", pattern, err)
		}
		for _, path := range paths {
			pages = append(pages, readPage(t, path))
		}
	}
	return pages
}

var openingFence = regexp.MustCompile("^( *)(```+|~~~+)(.*)")

func readPage(t *testing.T, path string) page {
	t.Helper()
	p := page{path: path}
	lines := strings.Split(readFile(t, path), "\n")
	for i := range lines {
		opening := openingFence.FindStringSubmatch(lines[i])
		if opening == nil {
			continue
		}
		indent, fence := opening[1], opening[2]
		b := block{place: place{path, i + 2}, language: strings.TrimSpace(opening[3])}
		length := slices.Index(lines[i+1:], indent+fence)
		if length < 0 {
			t.Fatalf("%v: the block does not end", b.place)
		}
		for _, line := range lines[i+1:][:length] {
			b.text += strings.TrimPrefix(line, indent) + "\n"
		}
		clear(lines[i:][:length+2]) // so the closing fence opens nothing
		p.blocks = append(p.blocks, b)
	}
	p.prose = strings.Join(lines, "\n")
	return p
}

// blocksIn returns the manual's blocks in a language, of which there must be some.
func blocksIn(t *testing.T, language string) (blocks []block) {
	t.Helper()
	for _, p := range readManual(t) {
		for _, b := range p.blocks {
			if b.language == language {
				blocks = append(blocks, b)
			}
		}
	}
	if len(blocks) == 0 {
		t.Fatalf("the manual has no block of %s", language)
	}
	return blocks
}

// findBlock returns the first block of a page that has the text.
func findBlock(t *testing.T, path, text string) block {
	t.Helper()
	blocks := readPage(t, path).blocks
	i := slices.IndexFunc(blocks, func(b block) bool { return strings.Contains(b.text, text) })
	if i < 0 {
		t.Fatalf("%s has no block with %q", path, text)
	}
	return blocks[i]
}

// mention is a piece of prose that a pattern's first group matched.
type mention struct {
	place
	text string
}

func (p page) mentions(pattern *regexp.Regexp) (found []mention) {
	for _, at := range pattern.FindAllStringSubmatchIndex(p.prose, -1) {
		if at[2] < 0 {
			continue
		}
		line := 1 + strings.Count(p.prose[:at[0]], "\n")
		found = append(found, mention{place{p.path, line}, p.prose[at[2]:at[3]]})
	}
	return found
}

// command is a line for the shell.
type command struct {
	place
	text string
	// output is what the page says that it prints, if it says.
	output string
}

var prompt = regexp.MustCompile(`^\w*\$ +`)

func (p page) commands(t *testing.T) (commands []command) {
	t.Helper()
	for _, b := range p.blocks {
		for i, line := range strings.Split(b.text, "\n") {
			switch {
			case b.language == "sh" && line != "" && !strings.HasPrefix(line, "#"):
				commands = append(commands, command{place: b.plus(i), text: line})
			case b.language == "console" && prompt.MatchString(line):
				commands = append(commands, command{place: b.plus(i), text: prompt.ReplaceAllString(line, "")})
			case b.language == "console" && i == 0:
				t.Fatalf("%v: the block does not start with a prompt", b.place)
			case b.language == "console" && line != "":
				commands[len(commands)-1].output += line + "\n"
			}
		}
	}
	return commands
}
