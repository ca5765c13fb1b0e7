package document

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Reader checks a value that is present and, if it is good, stores it.
type Reader func(*Value) Errors

// Fields is the schema of a table.
type Fields map[string]Reader

// Read reads the keys that v has, and refuses those that the schema lacks.
func (f Fields) Read(v *Value) Errors {
	return Each(func(key string, child *Value) Errors {
		if read, ok := f[key]; ok {
			return read(child)
		}
		errs := child.Errorf("unknown key; %s", Suggest(key, slices.Sorted(maps.Keys(f))))
		errs[0].Unknown = key
		return errs
	})(v)
}

// Each reads a table whose keys the user chooses.
func Each(read func(key string, v *Value) Errors) Reader {
	return func(v *Value) (errs Errors) {
		if v != nil && !v.isTable() {
			return v.Want("a table, such as [%s] with its keys below", v.key)
		}
		for key, child := range v.Children() {
			errs = append(errs, read(key, child)...)
		}
		return errs
	}
}

// List reads an array into *dst, with a zero element for each bad one so that
// indices agree. The example shows how to write such an array.
func List[T any](dst *[]T, example string, element func(*T) Reader) Reader {
	return func(v *Value) (errs Errors) {
		items, ok := v.data.([]*Value)
		if !ok {
			return v.Want("a list, such as %s", example)
		}
		*dst = nil
		for _, item := range items {
			var value T
			errs = append(errs, element(&value)(item)...)
			*dst = append(*dst, value)
		}
		return errs
	}
}

// scalar stores what convert accepts, and otherwise asks for what is allowed.
func scalar[T any](dst *T, allowed string, convert func(data any) (T, bool)) Reader {
	return func(v *Value) Errors {
		value, ok := convert(v.data)
		if !ok {
			return v.Want("%s", allowed)
		}
		*dst = value
		return nil
	}
}

// Bool reads true or false.
func Bool(dst *bool) Reader {
	return scalar(dst, "true or false, without quotes", func(data any) (value, ok bool) {
		value, ok = data.(bool)
		return value, ok
	})
}

// Text reads a string that parse accepts.
func Text[T any](dst *T, allowed string, parse func(string) (T, bool)) Reader {
	return scalar(dst, allowed, func(data any) (T, bool) {
		text, isText := data.(string)
		value, ok := parse(text)
		return value, isText && ok
	})
}

// String reads any string.
func String(dst *string) Reader {
	return Text(dst, "text in quotes", func(s string) (string, bool) { return s, true })
}

// Enum reads the name of one of the choices, in any letter case.
func Enum[T fmt.Stringer](dst *T, choices ...T) Reader {
	names := make([]string, len(choices))
	for i, choice := range choices {
		names[i] = strconv.Quote(choice.String())
	}
	return Text(dst, "one of "+strings.Join(names, ", "), func(name string) (T, bool) {
		i := slices.IndexFunc(choices, func(c T) bool { return strings.EqualFold(c.String(), name) })
		return choices[max(i, 0)], i >= 0
	})
}

type integer interface {
	~int | ~int64 | ~uint8 | ~uint16 | ~uint32
}

// Int reads a whole number from low to high.
func Int[T integer](dst *T, low, high T) Reader {
	return scalar(dst, fmt.Sprintf("a whole number from %d to %d", low, high), func(data any) (T, bool) {
		n, ok := data.(int64)
		return T(n), ok && n >= int64(low) && n <= int64(high)
	})
}

// Float reads a number from low to high.
func Float(dst *float64, low, high float64) Reader {
	return scalar(dst, fmt.Sprintf("a number from %v to %v", low, high), func(data any) (float64, bool) {
		n := number(data)
		return n, n >= low && n <= high
	})
}

// Duration reads a string such as "2s", or a number of seconds.
func Duration(dst *time.Duration, low, high time.Duration) Reader {
	allowed := fmt.Sprintf(`a duration from %v to %v, such as "1m30s", or a number of seconds`, low, high)
	return scalar(dst, allowed, func(data any) (time.Duration, bool) {
		if text, ok := data.(string); ok {
			d, err := time.ParseDuration(strings.ReplaceAll(text, " ", ""))
			return d, err == nil && d >= low && d <= high
		}
		seconds := number(data)
		return time.Duration(math.Round(seconds * float64(time.Second))), seconds >= low.Seconds() && seconds <= high.Seconds()
	})
}

// Size reads a number of bytes, or a string such as "64KiB" or "2MiB".
func Size(dst *int, low, high int) Reader {
	allowed := fmt.Sprintf(`a size from %d to %d bytes, as a number or with "KiB" or "MiB" in quotes`, low, high)
	return scalar(dst, allowed, func(data any) (int, bool) {
		n, ok := data.(int64)
		if text, isText := data.(string); isText {
			n, ok = parseSize(text)
		}
		return int(n), ok && n >= int64(low) && n <= int64(high)
	})
}

func parseSize(text string) (int64, bool) {
	unit := strings.TrimLeft(text, "0123456789")
	n, err := strconv.ParseInt(strings.TrimSuffix(text, unit), 10, 32)
	shift, known := map[string]int{"B": 0, "KiB": 10, "MiB": 20, "GiB": 30}[strings.TrimSpace(unit)]
	return n << shift, err == nil && known
}

// number returns NaN, which is in no range, for anything that is not a number.
func number(data any) float64 {
	switch n := data.(type) {
	case int64:
		return float64(n)
	case float64:
		return n
	}
	return math.NaN()
}

// Version admits only the given version of a file's format.
func Version(known int) Reader {
	return func(v *Value) Errors {
		if Int(new(int), known, known)(v) != nil {
			return v.Errorf("this olsrd-go reads version %d of the format, not %v", known, v)
		}
		return nil
	}
}
