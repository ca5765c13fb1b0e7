package olsrdconf

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/olsrd-go/olsrd-go/internal/config/document"
)

// output is a TOML document in the making, whose every line knows its origin.
type output struct {
	tables []*table
}

type table struct {
	header  line
	entries []*entry
}

// entry is a key with one value, or with a list of them.
type entry struct {
	key    string
	values []line
	isList bool
}

type line struct {
	text   string
	origin document.Origin
}

// table returns the table of that name. The general settings have none.
func (o *output) table(name string) *table {
	header := "[" + name + "]"
	if i := slices.IndexFunc(o.tables, func(t *table) bool { return t.header.text == header }); i >= 0 {
		return o.tables[i]
	}
	return o.addTable(header, document.Origin{})
}

func (o *output) addTable(header string, origin document.Origin) *table {
	t := &table{header: line{header, origin}}
	o.tables = append(o.tables, t)
	return t
}

func (t *table) set(origin document.Origin, key string, value any) {
	t.entries = append(t.entries, &entry{key: key, values: []line{{literal(value), origin}}})
}

// add puts a value into the key's list, unless it is there.
func (t *table) add(origin document.Origin, key string, value any) {
	i := slices.IndexFunc(t.entries, func(e *entry) bool { return e.key == key })
	if i < 0 {
		i, t.entries = len(t.entries), append(t.entries, &entry{key: key, isList: true})
	}
	e, item := t.entries[i], literal(value)
	if !slices.ContainsFunc(e.values, func(l line) bool { return l.text == item }) {
		e.values = append(e.values, line{item, origin})
	}
}

// copyTo sets a key to the setting's value, if it has one.
func (s setting[T]) copyTo(t *table, key string) {
	if s.isSet {
		t.set(s.Origin, key, s.value)
	}
}

func literal(value any) string {
	var text strings.Builder
	_ = toml.NewEncoder(&text).SetTablesInline(true).Encode(map[string]any{"v": value}) // no type in use can fail
	return strings.TrimSpace(strings.TrimPrefix(text.String(), "v ="))
}

func (t *table) lines() (lines []line) {
	for _, e := range t.entries {
		first := e.values[0]
		switch {
		case !e.isList:
			lines = append(lines, line{e.key + " = " + first.text, first.origin})
		case len(e.values) == 1:
			lines = append(lines, line{e.key + " = [" + first.text + "]", first.origin})
		default:
			lines = append(lines, line{e.key + " = [", first.origin})
			for _, item := range e.values {
				lines = append(lines, line{"  " + item.text + ",", item.origin})
			}
			lines = append(lines, line{text: "]"})
		}
	}
	return lines
}

// render returns the document, and the origins by line.
func (o *output) render() (string, map[int]document.Origin) {
	var lines []line
	for _, t := range o.tables {
		if len(t.entries) > 0 && t.header.text != "[]" {
			if t.header.origin == (document.Origin{}) {
				t.header.origin = t.entries[0].values[0].origin
			}
			lines = append(lines, line{}, t.header)
		}
		lines = append(lines, t.lines()...)
	}
	var text strings.Builder
	origins := make(map[int]document.Origin, len(lines))
	for i, l := range lines {
		fmt.Fprintln(&text, l.text)
		origins[i+1] = l.origin
	}
	return text.String(), origins
}
