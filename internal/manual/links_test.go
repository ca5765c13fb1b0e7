package manual

import (
	"fmt"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	link        = regexp.MustCompile(`\]\(([^)\s]+)[^)]*\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)`)
	punctuation = regexp.MustCompile(`[^\pL\pN_ -]`)
)

// anchors names the page's headings as GitHub does.
func (p page) anchors() (anchors []string) {
	for _, h := range p.mentions(heading) {
		name := strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(h.text), ""), " ", "-")
		anchor := name
		for n := 1; slices.Contains(anchors, anchor); n++ {
			anchor = fmt.Sprintf("%s-%d", name, n)
		}
		anchors = append(anchors, anchor)
	}
	return anchors
}

func TestLinksLeadSomewhereAndToEveryPage(t *testing.T) {
	pages := readManual(t)
	linked := map[string]bool{"README.md": true}
	for _, p := range pages {
		for _, l := range p.mentions(link) {
			if strings.Contains(l.text, "://") {
				continue
			}
			file, anchor, hasAnchor := strings.Cut(l.text, "#")
			target := p.path
			if file != "" {
				target = path.Join(path.Dir(p.path), file)
				linked[target] = true
			}
			if _, err := fs.Stat(clone, target); err != nil {
				t.Errorf("%v: %v", l.place, err)
			} else if hasAnchor && !slices.Contains(readPage(t, target).anchors(), anchor) {
				t.Errorf("%v: %s has no heading #%s", l.place, target, anchor)
			}
		}
	}
	for _, p := range pages {
		if !linked[p.path] {
			t.Errorf("no page links to %s", p.path)
		}
	}
}
