package meshmap

import (
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"strings"
)

//go:embed page
var files embed.FS

// Page returns the map as one HTML document, which follows the stream of patches
// at "view". Its policy lets no script or style run but its own.
func Page() string {
	read := func(names ...string) (text string) {
		for _, name := range names {
			file, _ := files.ReadFile("page/" + name) // it is embedded
			text += string(file)
		}
		return text
	}
	style, script := read("style.css"), read("model.js", "camera.js", "draw.js", "panel.js", "sources.js", "main.js")
	policy := fmt.Sprintf("default-src 'none'; connect-src 'self'; img-src data:; style-src %s; script-src %s", hash(style), hash(script))
	return strings.NewReplacer("{{policy}}", policy, "{{style}}", style, "{{script}}", script).Replace(read("index.html"))
}

func hash(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

// recordingVersion is the format of the data in a recording.
const recordingVersion = 1

// Recording writes a page that replays views, and needs no server. Its data are
// lines of JSON: a heading, and then patches.
type Recording struct {
	out  io.Writer
	last View
	end  string
}

// NewRecording begins the page.
func NewRecording(out io.Writer, title string) (*Recording, error) {
	const place = `<script id="recording" type="application/jsonl">`
	before, after, _ := strings.Cut(Page(), place)
	if _, err := io.WriteString(out, before+place); err != nil {
		return nil, err
	}
	// The encoder escapes "<", so no text can end the element.
	return &Recording{out: out, end: after}, json.NewEncoder(out).Encode(struct {
		Version int    `json:"version"`
		Title   string `json:"title"`
	}{recordingVersion, title})
}

// Add appends a view.
func (r *Recording) Add(v View) error {
	patch := v.Since(r.last)
	patch.Version, r.last = "", v
	return json.NewEncoder(r.out).Encode(patch)
}

// Close ends the page.
func (r *Recording) Close() error {
	_, err := io.WriteString(r.out, r.end)
	return err
}
