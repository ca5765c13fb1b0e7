// Package document reads TOML into a tree that remembers where each value was
// written, and checks such a tree against a schema built from [Reader]s. Unlike
// decoding into a struct, it reports every mistake, each with its line.
package document

import (
	"fmt"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

// Value is a table, an array or a scalar in a document. A nil Value stands for a
// key that is absent.
type Value struct {
	file string
	line int
	// key is dotted from the document's root, without array indices.
	key string
	// data is a table, a []*Value, or a scalar as go-toml decodes it.
	data any
}

type table map[string]*Value

// Get follows a path of keys and decimal array indices, such as "node", "2",
// "settings". It returns nil if there is nothing.
func (v *Value) Get(path ...string) *Value {
	if v == nil || len(path) == 0 {
		return v
	}
	switch data := v.data.(type) {
	case table:
		return data[path[0]].Get(path[1:]...)
	case []*Value:
		if i, err := strconv.Atoi(path[0]); err == nil && i >= 0 && i < len(data) {
			return data[i].Get(path[1:]...)
		}
	}
	return nil
}

// Nearest is like Get, but returns the last value on the path that exists.
func (v *Value) Nearest(path ...string) *Value {
	for _, key := range path {
		next := v.Get(key)
		if next == nil {
			break
		}
		v = next
	}
	return v
}

// File is the name of the document that v is from.
func (v *Value) File() string { return v.file }

// Line is where the value's key first appears, or 0 for the root.
func (v *Value) Line() int {
	if v == nil {
		return 0
	}
	return v.line
}

// Children yields a table's values sorted by key, or an array's with their indices.
func (v *Value) Children() iter.Seq2[string, *Value] {
	return func(yield func(string, *Value) bool) {
		for _, key := range v.keys() {
			if !yield(key, v.Get(key)) {
				return
			}
		}
	}
}

func (v *Value) keys() (keys []string) {
	if v == nil {
		return nil
	}
	switch data := v.data.(type) {
	case table:
		keys = slices.Sorted(maps.Keys(data))
	case []*Value:
		for i := range data {
			keys = append(keys, strconv.Itoa(i))
		}
	}
	return keys
}

// PathAt finds the outermost value on a line. It is the inverse of Get and Line.
func (v *Value) PathAt(line int) []string {
	for key, child := range v.Children() {
		if rest := child.PathAt(line); child.line == line && !child.isTable() {
			return []string{key}
		} else if rest != nil || child.line == line {
			return append([]string{key}, rest...)
		}
	}
	return nil
}

func (v *Value) isTable() bool {
	_, ok := v.data.(table)
	return ok
}

// Merge lays each value over those before it. Tables merge key by key; anything
// else, arrays too, is replaced whole. The layers stay as they are.
func Merge(layers ...*Value) (merged *Value) {
	for _, layer := range layers {
		if layer == nil {
			continue
		}
		if merged == nil || !merged.isTable() || !layer.isTable() {
			merged = layer
			continue
		}
		fields := maps.Clone(merged.data.(table))
		for key, child := range layer.Children() {
			fields[key] = Merge(fields[key], child)
		}
		merged = layer.with(fields)
	}
	return merged
}

// Without returns a table that lacks the given keys.
func (v *Value) Without(keys ...string) *Value {
	if v == nil || !v.isTable() {
		return v
	}
	fields := maps.Clone(v.data.(table))
	maps.DeleteFunc(fields, func(key string, _ *Value) bool { return slices.Contains(keys, key) })
	return v.with(fields)
}

func (v *Value) with(fields table) *Value {
	return &Value{file: v.file, line: v.line, key: v.key, data: fields}
}

// TOML encodes a table as a document of its own.
func (v *Value) TOML() (string, error) {
	text, err := toml.Marshal(v.plain())
	return string(text), err
}

func (v *Value) plain() any {
	switch data := v.data.(type) {
	case table:
		fields := make(map[string]any, len(data))
		for key, child := range data {
			fields[key] = child.plain()
		}
		return fields
	case []*Value:
		items := make([]any, len(data))
		for i, item := range data {
			items[i] = item.plain()
		}
		return items
	}
	return v.data
}

// String shows the value as an error message should.
func (v *Value) String() string {
	switch data := v.data.(type) {
	case table:
		return "a table"
	case []*Value:
		return "a list"
	case string:
		return strconv.Quote(data)
	case float64:
		if text := fmt.Sprint(data); !strings.ContainsAny(text, ".eIN") {
			return text + ".0"
		}
	}
	return fmt.Sprint(v.data)
}
