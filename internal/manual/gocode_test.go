package manual

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

const framesDir = "internal/manual/testdata/frames"

// slot is the comment in a frame that a block replaces. It names the page, and a
// text that the block has.
var slot = regexp.MustCompile(`(?m)^\t*// Example from (\S+): (.*)$`)

// fillFrames returns the text of each frame by its path, with the examples in it.
func fillFrames(t *testing.T) map[string]string {
	t.Helper()
	paths, err := fs.Glob(clone, framesDir+"/*.go")
	check(t, err)
	frames, framed := map[string]string{}, map[place]bool{}
	for _, frame := range paths {
		frames[frame] = slot.ReplaceAllStringFunc(readFile(t, frame), func(comment string) string {
			wanted := slot.FindStringSubmatch(comment)
			b := findBlock(t, wanted[1], wanted[2])
			framed[b.place] = true
			return fmt.Sprintf("//line %s:%d\n%s", absolute(t, b.page), b.line, b.text)
		})
	}
	for _, b := range blocksIn(t, "go") {
		if !framed[b.place] {
			t.Errorf("%v: no file in %s has a place for this block", b.place, framesDir)
		}
	}
	return frames
}

func TestGoExamplesCompileAndTheirTestsPass(t *testing.T) {
	frames := fillFrames(t)
	if testing.Short() {
		t.Skip("compiles")
	}
	t.Parallel()
	// The examples of tests are about this plugin.
	frames[framesDir+"/toll.go"] = readFile(t, "examples/metric/main.go")

	dir := t.TempDir()
	overlay := struct{ Replace map[string]string }{map[string]string{}}
	for frame, text := range frames {
		filled := filepath.Join(dir, path.Base(frame))
		writeFile(t, filled, text)
		overlay.Replace[absolute(t, frame)] = filled
	}
	text, err := json.Marshal(overlay)
	check(t, err)
	writeFile(t, filepath.Join(dir, "overlay.json"), string(text))
	out, err := runIn(t, cloneDir, "go", "test", "-v", "-count=1", "-vet=off", "-overlay", filepath.Join(dir, "overlay.json"), "./"+framesDir)
	check(t, err)
	if !strings.Contains(out, "--- PASS") {
		t.Errorf("no test has run:\n%s", out)
	}
}
