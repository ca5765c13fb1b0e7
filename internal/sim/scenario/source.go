package scenario

import (
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/olsrd-go/olsrd-go/internal/config/document"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
)

// source is the text of one case: the file, with the sweeps' values laid under
// it and the command line's over it.
type source struct {
	under, file, over *document.Value
	dir               string
	// graph is set if the file was NetJSON.
	graph *netjson.Graph
}

// listKeys name the arrays of tables. In a layer, their elements are numbered from 1.
var listKeys = []string{"node", "link", "event", "traffic"}

func (s source) get(key string) *document.Value {
	return document.Merge(s.under.Get(key), s.file.Get(key), s.over.Get(key))
}

// each reads the tables of an array.
func (s source) each(key string, read document.Reader) (errs document.Errors) {
	var tables []*document.Value
	if v := s.file.Get(key); v != nil {
		errs = document.List(&tables, "a [["+key+"]] table for each, in double brackets", keep)(v)
	}
	for number, v := range document.Merge(s.under.Get(key), s.over.Get(key)).Children() {
		if n, err := strconv.Atoi(number); err != nil || n < 1 || n > len(tables) {
			errs = append(errs, v.Errorf("the file has %d [[%s]] tables; name one by its number, as in %[2]s.1.KEY", len(tables), key)...)
		}
	}
	for i, v := range tables {
		number := strconv.Itoa(i + 1)
		errs = append(errs, read(document.Merge(s.under.Get(key, number), v, s.over.Get(key, number)))...)
	}
	return errs
}

func keep(dst **document.Value) document.Reader {
	return func(v *document.Value) document.Errors {
		*dst = v
		return nil
	}
}

// path reads the name of a file that lies relative to the scenario.
func (s source) path(dst *string) document.Reader {
	return document.Text(dst, "the path of a file", func(name string) (string, bool) {
		if filepath.IsAbs(name) {
			return name, true
		}
		return filepath.Join(s.dir, name), name != ""
	})
}

// parseAssignment reads KEY=VALUE, in which text needs no quotes.
func parseAssignment(text string) (*document.Value, error) {
	key, value, ok := strings.Cut(text, "=")
	if !ok {
		return nil, fmt.Errorf("--set %s: write KEY=VALUE, such as settings.hello_interval=1s", text)
	}
	if layer, err := document.Parse("--set", []byte(text)); err == nil {
		return layer, nil
	}
	return document.Parse("--set", []byte(key+"="+strconv.Quote(value)))
}

// axis is a key and the values that it takes in turn.
type axis struct {
	key    string
	values []sweptValue
}

type sweptValue struct {
	label string
	layer *document.Value
}

func (s source) axis(dst *axis) document.Reader {
	return func(v *document.Value) document.Errors {
		var values []*document.Value
		errs := document.Fields{"key": document.String(&dst.key), "values": document.List(&values, "[1, 2]", keep)}.Read(v)
		if errs = append(errs, require(v, "key", "values")...); errs != nil {
			return errs
		}
		if len(values) == 0 || len(values) > MaxCases {
			return v.Get("values").Errorf("list from 1 to %d values", MaxCases)
		}
		if errs := s.checkSwept(dst.key, v.Get("key")); errs != nil {
			return errs
		}
		for _, value := range values {
			// The blank lines make a mistake in the value show at its place in the file.
			text := strings.Repeat("\n", max(value.Line(), 1)-1) + dst.key + " = " + literal(value)
			layer, err := document.Parse(v.Errorf("")[0].File, []byte(text))
			if err != nil {
				return v.Errorf(`needs a key such as "settings.tc_interval" or "event.1.every", and values that are no tables`)
			}
			dst.values = append(dst.values, sweptValue{strings.Trim(literal(value), `"`), layer})
		}
		return nil
	}
}

func (s source) checkSwept(key string, at *document.Value) document.Errors {
	path := strings.Split(key, ".")
	if slices.Contains(headKeys, path[0]) {
		return at.Errorf("%s is the same for all cases, and cannot be swept", path[0])
	}
	if s.over.Get(path...) != nil {
		return at.Errorf("%s is swept, so --set cannot change it", key)
	}
	for _, other := range s.get("sweep").Children() {
		if twin := other.Get("key"); twin != nil && twin.Line() < at.Line() && twin.String() == at.String() {
			return at.Errorf("%s is also swept on line %d; remove one", key, twin.Line())
		}
	}
	if len(path) > 1 && slices.Contains(listKeys, path[0]) {
		number, _ := strconv.Atoi(path[1])
		path[1] = strconv.Itoa(number - 1)
	}
	for i := 2; i < len(path); i++ {
		if s.file.Get(path[:i]...).Get("0") != nil {
			return at.Errorf("%s lies inside a list, where it cannot be swept", key)
		}
	}
	if set := s.file.Get(path...); set != nil {
		return at.Errorf("%s is also set on line %d; remove it there", key, set.Line())
	}
	return nil
}

// literal writes a scalar, or a list of them, as TOML.
func literal(v *document.Value) string {
	var items []*document.Value
	if document.List(&items, "", keep)(v) != nil {
		return v.String()
	}
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = literal(item)
	}
	return "[" + strings.Join(texts, ", ") + "]"
}

// pick returns the values of the nth case, in which the last axis turns fastest.
func pick(axes []axis, n int) (layer *document.Value, labels []string) {
	labels = make([]string, len(axes))
	for i, a := range slices.Backward(axes) {
		value := a.values[n%len(a.values)]
		layer, labels[i], n = document.Merge(layer, value.layer), value.label, n/len(a.values)
	}
	return layer, labels
}
