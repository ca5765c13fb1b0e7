package document

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/olsrd-go/olsrd-go/internal/textfile"
)

// Parse returns the root table of a TOML file, in any encoding that
// [textfile.Decode] knows. The name is for messages.
func Parse(name string, data []byte) (*Value, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	var decoded map[string]any
	if err := toml.Unmarshal(text, &decoded); err != nil {
		return nil, syntaxError(name, text, err)
	}
	root := build(name, "", decoded)
	newLocator(text).locate(root)
	return root, nil
}

func syntaxError(name string, text []byte, err error) error {
	problem := &Error{File: name, Problem: "not valid TOML: " + strings.TrimPrefix(err.Error(), "toml: ")}
	if at, ok := errors.AsType[*toml.DecodeError](err); ok {
		problem.Line, _ = at.Position()
		line := string(bytes.TrimSpace(bytes.Split(text, []byte("\n"))[problem.Line-1]))
		problem.Problem += fmt.Sprintf(", in: %.80s%s", hideSecrets(line), syntaxHint(line))
	}
	return Errors{problem}
}

func syntaxHint(line string) string {
	_, value, assigns := strings.Cut(line, "=")
	switch {
	case strings.ContainsAny(line, "“”‘’„"):
		return ` (use straight quotes: "like this")`
	case strings.ContainsAny(line, "\u00a0\u200b\u202f"):
		return " (the line has a special space character; type it again)"
	case assigns && !strings.ContainsAny(value, `"'`) && toml.Unmarshal([]byte(line), &struct{}{}) != nil:
		return ` (words, addresses and durations need quotes, as in "2s")`
	}
	return ""
}

func build(file, key string, data any) *Value {
	v := &Value{file: file, key: key, data: data}
	switch data := data.(type) {
	case map[string]any:
		fields := make(table, len(data))
		for name, child := range data {
			fields[name] = build(file, joinKey(key, name), child)
		}
		v.data = fields
	case []any:
		items := make([]*Value, len(data))
		for i, item := range data {
			items[i] = build(file, key, item)
		}
		v.data = items
	}
	return v
}

func joinKey(parent, name string) string {
	const bare = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-"
	if name == "" || strings.Trim(name, bare) != "" {
		name = strconv.Quote(name)
	}
	return strings.TrimPrefix(parent+"."+name, ".")
}

// locator walks the syntax of a valid document and gives each value its line.
type locator struct {
	parser     unstable.Parser
	lineStarts []int
	// opened counts the [[headers]] seen so far of each array of tables.
	opened map[*Value]int
}

func newLocator(text []byte) *locator {
	l := &locator{lineStarts: []int{0}, opened: map[*Value]int{}}
	for i, c := range text {
		if c == '\n' {
			l.lineStarts = append(l.lineStarts, i+1)
		}
	}
	l.parser.Reset(text)
	return l
}

func (l *locator) locate(root *Value) {
	section := root
	for l.parser.NextExpression() {
		if node := l.parser.Expression(); node.Kind == unstable.KeyValue {
			l.descend(l.follow(section, node), node.Value())
		} else {
			section = l.follow(root, node)
		}
	}
}

// follow returns the value that the dotted key of node leads to from v.
func (l *locator) follow(v *Value, node *unstable.Node) *Value {
	for keys := node.Key(); keys.Next(); {
		key := keys.Node()
		v = v.Get(string(key.Data))
		l.mark(v, key)
		if node.Kind == unstable.ArrayTable && keys.IsLast() {
			l.opened[v]++
		}
		if n := l.opened[v]; n > 0 {
			v = v.Get(strconv.Itoa(n - 1))
			l.mark(v, key)
		}
	}
	return v
}

// descend locates what is inside an inline table or an array.
func (l *locator) descend(v *Value, node *unstable.Node) {
	for i, children := 0, node.Children(); children.Next(); i++ {
		child := children.Node()
		if child.Kind == unstable.KeyValue {
			l.descend(l.follow(v, child), child.Value())
		} else if item := v.Get(strconv.Itoa(i)); item != nil {
			if l.mark(item, child); item.line == 0 {
				item.line = v.line
			}
			l.descend(item, child)
		}
	}
}

func (l *locator) mark(v *Value, node *unstable.Node) {
	if v != nil && v.line == 0 && node.Raw.Length > 0 {
		v.line, _ = slices.BinarySearch(l.lineStarts, int(node.Raw.Offset)+1)
	}
}
