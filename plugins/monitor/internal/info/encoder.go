package info

import (
	"bytes"
	"encoding/json"
	"math"
	"strconv"
	"strings"

	"google.golang.org/protobuf/types/known/durationpb"
)

// encoder writes JSON with olsrd's spacing and its six decimals, which scripts
// that read it with grep and sed rely on. An empty key makes an item of a list.
type encoder struct {
	out []byte
	// more says that the next value needs a comma.
	more bool
}

func (e *encoder) key(key string) {
	if e.more {
		e.out = append(e.out, ',')
	}
	if e.more = true; key != "" {
		e.out = append(append(append(e.out, '"'), key...), `": `...)
	}
}

func (e *encoder) nest(key string, open, end byte, contents func()) {
	e.key(key)
	e.out, e.more = append(e.out, open), false
	contents()
	e.out, e.more = append(e.out, end), true
}

func (e *encoder) object(key string, members func()) { e.nest(key, '{', '}', members) }

func (e *encoder) list(key string, items func()) { e.nest(key, '[', ']', items) }

func (e *encoder) text(key, value string) {
	e.key(key)
	if strings.ContainsFunc(value, func(c rune) bool { return c < ' ' || c > '~' || c == '"' || c == '\\' }) {
		quoted, _ := json.Marshal(value) // a string cannot fail
		e.out = append(e.out, quoted...)
		return
	}
	e.out = append(append(append(e.out, '"'), value...), '"')
}

func (e *encoder) texts(key string, values []string) {
	e.list(key, func() {
		for _, value := range values {
			e.text("", value)
		}
	})
}

func (e *encoder) flag(key string, value bool) {
	e.key(key)
	e.out = strconv.AppendBool(e.out, value)
}

func (e *encoder) integer(key string, value int64) {
	e.key(key)
	e.out = strconv.AppendInt(e.out, value, 10)
}

// zeros writes the counters and timers of olsrd's that olsrd-go does not have.
func (e *encoder) zeros(keys ...string) {
	for _, key := range keys {
		e.integer(key, 0)
	}
}

func (e *encoder) millis(key string, d *durationpb.Duration) {
	e.integer(key, d.AsDuration().Milliseconds())
}

func (e *encoder) number(key string, value float64) {
	e.key(key)
	e.out = strconv.AppendFloat(e.out, value, 'f', 6, 64)
}

// cost writes broken in place of infinity.
func (e *encoder) cost(key string, value, broken float64) {
	if math.IsInf(value, 0) {
		value = broken
	}
	e.number(key, value)
}

// members returns what has been written, as the inside of a reply's object.
func (e *encoder) members(pretty bool) []byte {
	if !pretty || len(e.out) == 0 {
		return e.out
	}
	var indented bytes.Buffer
	_ = json.Indent(&indented, append(append([]byte{'{'}, e.out...), '}'), "", "  ") // it is valid
	return indented.Bytes()[1 : indented.Len()-len("\n}")]
}

// enclose makes one object of several results of members.
func enclose(r *report, parts [][]byte) (body [][]byte) {
	before, end := []byte("{"), []byte("}\n")
	for _, part := range parts {
		body, before = append(body, before, part), []byte(",")
	}
	if r.Pretty {
		end = []byte("\n}\n")
	}
	return append(body, end)
}

func errorMember(r *report, reason string) [][]byte {
	var e encoder
	e.text("error", reason)
	return [][]byte{e.members(r.Pretty)}
}
