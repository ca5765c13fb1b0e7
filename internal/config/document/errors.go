package document

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Error is one mistake in a document.
type Error struct {
	File string
	Line int
	// Key is dotted.
	Key     string
	Problem string
	// Unknown is the last part of Key, if the mistake is that no such key exists.
	Unknown string

	at *Value
}

func (e *Error) Error() string {
	place := e.File
	if e.Line > 0 {
		place = fmt.Sprintf("%s, line %d", e.File, e.Line)
	}
	parts := slices.DeleteFunc([]string{place, hideSecrets(e.Key), hideSecrets(e.Problem)}, func(s string) bool { return s == "" })
	return strings.Join(parts, ": ")
}

// Errors is a list of mistakes, which prints one to a line.
type Errors []*Error

func (list Errors) Error() string {
	lines := make([]string, len(list))
	for i, e := range list {
		lines[i] = e.Error()
	}
	return strings.Join(lines, "\n")
}

// Err returns the mistakes in the order of their lines, or nil if there are none.
func (list Errors) Err() error {
	if len(list) == 0 {
		return nil
	}
	return Errors(slices.SortedStableFunc(slices.Values(list), func(a, b *Error) int {
		return cmp.Compare(a.Line, b.Line)
	}))
}

// Errorf reports a mistake at v.
func (v *Value) Errorf(format string, args ...any) Errors {
	e := &Error{Problem: fmt.Sprintf(format, args...), at: v}
	if v != nil {
		e.File, e.Line, e.Key = v.file, v.line, v.key
	}
	return Errors{e}
}

// Want reports that v is not what the format describes.
func (v *Value) Want(format string, args ...any) Errors {
	return v.Errorf("%v is not allowed; use %s", v, fmt.Sprintf(format, args...))
}

// Suggest tells someone who wrote word which of the choices to write instead.
func Suggest(word string, choices []string) string {
	fold := func(s string) string { return strings.ToLower(strings.NewReplacer("_", "", "-", "").Replace(s)) }
	best, bound := "", len(word)/3+1
	for _, choice := range choices {
		if distance := levenshtein.ComputeDistance(fold(word), fold(choice)); distance <= bound {
			best, bound = choice, distance-1
		}
	}
	if best == "" {
		return "use one of: " + strings.Join(choices, ", ")
	}
	return fmt.Sprintf("did you mean %q?", best)
}

// Concern reports whether one of the mistakes is at v.
func (list Errors) Concern(v *Value) bool {
	return slices.ContainsFunc(list, func(e *Error) bool { return e.at == v })
}
