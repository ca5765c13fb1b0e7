package olsrdconf

import (
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/olsrd-go/olsrd-go/internal/config/document"
)

// report gathers what there is to say about the input, each thing once.
type report struct {
	errs, warnings document.Errors
}

func (r *report) fail(at document.Origin, format string, args ...any) {
	e := at.Errorf(format, args...)[0]
	if !slices.ContainsFunc(r.errs, func(old *document.Error) bool { return old.Error() == e.Error() }) {
		r.errs = append(r.errs, e)
	}
}

func (r *report) warn(at document.Origin, format string, args ...any) {
	w := at.Errorf(format, args...)[0]
	if !slices.ContainsFunc(r.warnings, func(old *document.Error) bool { return old.Key == w.Key && old.Problem == w.Problem }) {
		r.warnings = append(r.warnings, w)
	}
}

// scope is the statements of one level. It remembers which keywords were asked
// for, so that whatever is left can be refused.
type scope struct {
	*report
	statements []*statement
	known      []string
}

func (s *scope) all(keywords ...string) (found []*statement) {
	s.known = append(s.known, keywords...)
	for _, st := range s.statements {
		if slices.Contains(keywords, st.Key) {
			found = append(found, st)
		}
	}
	return found
}

// blocks returns the statements of a keyword that takes a block.
func (s *scope) blocks(keyword string) []*statement {
	return slices.DeleteFunc(s.all(keyword), func(st *statement) bool {
		if st.block == nil {
			s.fail(st.Origin, "needs a block in braces, even an empty one: { }")
		}
		return st.block == nil
	})
}

// inside returns the statements in the block of st, which may hold nothing else.
func (s *scope) inside(st *statement) []*statement {
	for _, stray := range st.block.values {
		s.fail(document.Origin{File: st.File, Line: stray.line, Key: st.Key}, "%q belongs to no keyword", stray.text)
	}
	return st.block.statements
}

func (s *scope) refuseUnknown() {
	for _, st := range s.statements {
		if !slices.Contains(s.known, st.Key) {
			s.fail(st.Origin, "unknown keyword in this place; %s", suggest(st.Key, s.known))
		}
	}
}

// suggest spares the reader a list of all keywords.
func suggest(keyword string, known []string) string {
	if advice := document.Suggest(keyword, known); len(advice) < 100 {
		return advice
	}
	return "olsrd refuses it too, so correct or remove it"
}

// setting is a keyword's value. The zero setting stands for one that is absent.
type setting[T comparable] struct {
	document.Origin
	value T
	isSet bool
}

// or returns the value, or a default if there is none.
func (s setting[T]) or(fallback T) T {
	if s.isSet {
		return s.value
	}
	return fallback
}

// kind is a type of value.
type kind[T comparable] struct {
	allowed string
	parse   func(string) (T, bool)
}

// read returns the last value of a keyword that takes one, or of its synonyms.
func read[T comparable](s *scope, k kind[T], keywords ...string) (last setting[T]) {
	for _, st := range s.all(keywords...) {
		if len(st.args) != 1 || st.block != nil {
			s.fail(st.Origin, "takes one value, not %s; use %s", describe(st), k.allowed)
		} else if value, ok := k.parse(st.args[0].text); ok {
			last = setting[T]{st.Origin, value, true}
		} else {
			s.fail(st.Origin, "%q is not allowed; use %s", st.args[0].text, k.allowed)
		}
	}
	return last
}

func describe(st *statement) string {
	switch {
	case st.block != nil:
		return "a block"
	case len(st.args) == 0:
		return "none"
	}
	var texts []string
	for _, arg := range st.args {
		texts = append(texts, arg.text)
	}
	return fmt.Sprintf("%.80q", strings.Join(texts, " "))
}

var decimal = regexp.MustCompile(`^\d{1,9}(\.\d+)?$`)

var (
	text = kind[string]{"text in straight double quotes", func(s string) (string, bool) { return s, !strings.ContainsAny(s, "“”„") }}

	// integer is decimal, 0x hexadecimal, or octal after a 0.
	integer = kind[int64]{"a whole number", func(s string) (int64, bool) {
		n, err := strconv.ParseUint(s, 0, 32)
		return int64(n), err == nil && !strings.Contains(s, "_")
	}}

	number = kind[float64]{"a number such as 2.0", func(s string) (float64, bool) {
		n, _ := strconv.ParseFloat(s, 64)
		return n, decimal.MatchString(s)
	}}

	boolean = kind[bool]{"yes or no", func(s string) (bool, bool) {
		s = strings.ToLower(s)
		yes := s == "yes" || s == "true"
		return yes, yes || s == "no" || s == "false"
	}}

	address = kind[netip.Addr]{"an IP address", func(s string) (netip.Addr, bool) {
		addr, err := netip.ParseAddr(s)
		return addr, err == nil
	}}
)

// oneOf is text that must be one of the choices, in any letter case.
func oneOf(choices ...string) kind[string] {
	return kind[string]{"one of: " + strings.Join(choices, ", "), func(s string) (string, bool) {
		return strings.ToLower(s), slices.Contains(choices, strings.ToLower(s))
	}}
}
