package netjson

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
)

// document is a NetworkGraph, or a NetworkCollection, as the file has it.
type document struct {
	Type       string     `json:"type"`
	Label      string     `json:"label"`
	Metric     string     `json:"metric"`
	Nodes      []rawNode  `json:"nodes"`
	Links      []rawLink  `json:"links"`
	Collection []document `json:"collection"`
}

type rawNode struct {
	ID             string   `json:"id"`
	LocalAddresses []string `json:"local_addresses"`
}

type rawLink struct {
	Source     string  `json:"source"`
	Target     string  `json:"target"`
	Cost       float64 `json:"cost"`
	Properties struct {
		LQ  *float64 `json:"lq"`
		NLQ *float64 `json:"nlq"`
	} `json:"properties"`
}

// source is a file's text, kept so that an error can name its line.
type source struct {
	name string
	text []byte
}

func (s source) errorAt(offset int64, format string, args ...any) error {
	line := 1 + bytes.Count(s.text[:min(offset, int64(len(s.text)))], []byte("\n"))
	return fmt.Errorf("%s:%d: %s", s.name, line, fmt.Sprintf(format, args...))
}

// decode returns the file's graph, and the offset of the object that holds it.
func (s source) decode() (document, int64, error) {
	var doc document
	if err := json.Unmarshal(s.text, &doc); err != nil {
		return doc, 0, s.explain(err)
	}
	if doc.Type == "NetworkGraph" {
		return doc, 0, nil
	}
	for i, member := range doc.Collection {
		if member.Type == "NetworkGraph" {
			return member, s.locate(0, "collection", i), nil
		}
	}
	return doc, 0, s.errorAt(0, `"type" is %q; want "NetworkGraph", or a "NetworkCollection" that holds one`, doc.Type)
}

func (s source) explain(err error) error {
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return s.errorAt(max(syntax.Offset-1, 0), "not valid JSON: %v", err)
	}
	mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err)
	if !ok {
		return fmt.Errorf("%s: %w", s.name, err)
	}
	want := map[reflect.Kind]string{
		reflect.String: "a string", reflect.Float64: "a number", reflect.Slice: "an array", reflect.Struct: "an object",
	}[mismatch.Type.Kind()]
	if mismatch.Field == "" {
		return s.errorAt(mismatch.Offset, "the file must hold %s, not a JSON %s", want, mismatch.Value)
	}
	return s.errorAt(mismatch.Offset, "%q must be %s, not a JSON %s", mismatch.Field, want, mismatch.Value)
}

// locate returns the offset of an element of the array under key, in the object
// at the given offset. The text has been decoded before, so it is well formed.
func (s source) locate(object int64, key string, index int) int64 {
	dec := json.NewDecoder(bytes.NewReader(s.text[object:]))
	var value json.RawMessage
	_, err := dec.Token()
	for err == nil && dec.More() {
		if name, _ := dec.Token(); name != key {
			err = dec.Decode(&value)
			continue
		}
		_, err = dec.Token()
		for i := 0; i <= index && err == nil; i++ {
			err = dec.Decode(&value)
		}
		if err == nil {
			return object + dec.InputOffset() - int64(len(value))
		}
	}
	return object
}
