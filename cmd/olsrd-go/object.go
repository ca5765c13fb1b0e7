package main

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/known/durationpb"
)

// object is a JSON object that keeps the order of its members. Messages of the
// API go through it because protojson quotes large numbers and infinity, and
// spells enums as constants.
type object []member

type member struct {
	key   string
	value any
}

// objectOf converts every field of m, set or not. A duration becomes KEY_seconds,
// and bytes come with KEY_size and KEY_encoding.
func objectOf(m proto.Message) object {
	message := m.ProtoReflect()
	o := object{}
	for i, fields := 0, message.Descriptor().Fields(); i < fields.Len(); i++ {
		field := fields.Get(i)
		if field.ContainingOneof() != nil && !message.Has(field) {
			continue
		}
		switch key := string(field.Name()); value := jsonValue(field, message.Get(field)).(type) {
		case *durationpb.Duration:
			o = append(o, member{key + "_seconds", value.AsDuration().Seconds()})
		case []byte:
			o = append(o, dataMembers(key, value)...)
		default:
			o = append(o, member{key, value})
		}
	}
	return o
}

func dataMembers(key string, data []byte) object {
	text, encoding := string(data), "utf8"
	if !utf8.Valid(data) {
		text, encoding = base64.StdEncoding.EncodeToString(data), "base64"
	}
	return object{{key + "_size", len(data)}, {key + "_encoding", encoding}, {key, text}}
}

func jsonValue(field protoreflect.FieldDescriptor, value protoreflect.Value) any {
	switch v := value.Interface().(type) {
	case protoreflect.List:
		list := make([]any, v.Len())
		for i := range list {
			list[i] = jsonValue(field, v.Get(i))
		}
		return list
	case protoreflect.Message:
		if duration, ok := v.Interface().(*durationpb.Duration); ok {
			return duration
		}
		if !v.IsValid() {
			return nil
		}
		return objectOf(v.Interface())
	case protoreflect.EnumNumber:
		return enumWord(field.Enum(), v)
	case float64:
		if math.IsInf(v, 0) || math.IsNaN(v) {
			return nil
		}
	}
	return value.Interface()
}

// word is the short name of an enum's value, such as "symmetric".
func word(e protoreflect.Enum) string { return enumWord(e.Descriptor(), e.Number()) }

func enumWord(enum protoreflect.EnumDescriptor, number protoreflect.EnumNumber) string {
	value := enum.Values().ByNumber(number)
	switch {
	case number == 0:
		return "default"
	case value == nil: // from a newer daemon
		return strconv.Itoa(int(number))
	}
	prefix := strings.TrimSuffix(string(enum.Values().ByNumber(0).Name()), "UNSPECIFIED")
	return strings.ToLower(strings.TrimPrefix(string(value.Name()), prefix))
}

// flatten lifts the members of nested objects to the top.
func (o object) flatten() (flat object) {
	for _, m := range o {
		if inner, ok := m.value.(object); ok {
			flat = append(flat, inner...)
		} else {
			flat = append(flat, m)
		}
	}
	return flat
}

func (o object) MarshalJSON() ([]byte, error) {
	out := bytes.NewBufferString("{")
	encoder := json.NewEncoder(out)
	encoder.SetEscapeHTML(false)
	for i, m := range o {
		if i > 0 {
			out.WriteByte(',')
		}
		fmt.Fprintf(out, "%q:", m.key)
		if err := encoder.Encode(m.value); err != nil {
			return nil, err
		}
	}
	return append(out.Bytes(), '}'), nil
}

// String lists the members that hold something, as key=value.
func (o object) String() string {
	var pairs []string
	for _, m := range o {
		if text := valueText(m.value); text != "" && !m.goesWithoutSaying() {
			pairs = append(pairs, m.key+"="+text)
		}
	}
	return strings.Join(pairs, " ")
}

// goesWithoutSaying reports whether m only states that some bytes are text, or none.
func (m member) goesWithoutSaying() bool {
	return strings.HasSuffix(m.key, "_encoding") && m.value == "utf8" || strings.HasSuffix(m.key, "_size") && m.value == 0
}

func valueText(value any) string {
	switch v := value.(type) {
	case nil:
		return "inf"
	case float64:
		return strconv.FormatFloat(math.Round(v*1000)/1000, 'f', -1, 64)
	case string:
		if strings.ContainsAny(v, ` ="\`) || plain(v) != v {
			return strconv.Quote(abridge(v))
		}
		return abridge(v)
	case object:
		return "{" + v.String() + "}"
	case []any:
		items := make([]string, len(v))
		for i, item := range v {
			items[i] = valueText(item)
		}
		return strings.Join(items, ",")
	}
	return fmt.Sprint(value)
}

// abridge cuts text that would swamp a line.
func abridge(text string) string {
	const limit = 300
	if utf8.RuneCountInString(text) <= limit {
		return text
	}
	return fmt.Sprintf("%.*s...", limit, text)
}

// printMessages is printList for messages of the API.
func printMessages[M proto.Message](p *printer, messages []M, header string, cells func(M) []string) error {
	if !p.json {
		return printList(p, messages, header, cells)
	}
	objects := make([]object, len(messages))
	for i, m := range messages {
		objects[i] = objectOf(m)
	}
	return printList(p, objects, header, nil)
}

// cellsOf words values for a table.
func cellsOf(values ...any) []string {
	row := make([]string, len(values))
	for i, value := range values {
		switch v := value.(type) {
		case bool:
			row[i] = map[bool]string{true: "yes", false: "no"}[v]
		case float64:
			row[i] = strings.Replace(strconv.FormatFloat(v, 'f', 3, 64), "+Inf", "inf", 1)
		case []string:
			row[i] = strings.Join(v, ",")
		case protoreflect.Enum:
			row[i] = word(v)
		default:
			row[i] = fmt.Sprint(v)
		}
	}
	return row
}

// dataText shows a payload on one line.
func dataText(data []byte) string {
	if !utf8.Valid(data) {
		return fmt.Sprintf("(%d bytes, not text)", len(data))
	}
	return strings.TrimSuffix(string(data), "\n")
}
