package advert

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/olsrd-go/olsrd-go/plugins/magnetic/frame"
)

const (
	maxDescription = 1024
	keyMarks       = "-_."
	valueMarks     = "-_.:/+@ "
)

// Attributes are KEY=VALUE pairs, sorted and joined by commas. A key may have several values.
type Attributes string

// Has reports whether a has every pair of wanted.
func (a Attributes) Has(wanted Attributes) bool {
	pairs := strings.Split(string(a), ",")
	for pair := range strings.SplitSeq(string(wanted), ",") {
		if pair != "" && !slices.Contains(pairs, pair) {
			return false
		}
	}
	return true
}

func (a Attributes) check() error {
	if len(a) > frame.MaxSelector {
		return fmt.Errorf("the attributes take %d bytes; use at most %d", len(a), frame.MaxSelector)
	}
	for pair := range strings.SplitSeq(string(a), ",") {
		if key, value, _ := strings.Cut(pair, "="); a != "" && (!isWord(key, keyMarks) || !isWord(value, valueMarks)) {
			return fmt.Errorf("%q is not KEY=VALUE of letters and digits; a key may also have %q, and a value %q", pair, keyMarks, valueMarks)
		}
	}
	return nil
}

// Description says what an instance is, or what a query wants.
type Description struct {
	Type       Type
	Attributes Attributes
}

func (d Description) String() string {
	if d.Attributes == "" {
		return string(d.Type)
	}
	return fmt.Sprintf("%s(%s)", d.Type, d.Attributes)
}

// ParseDescription reads "printer", "printer(form=A4)", or the notation of Bührer
// (2003): "(location=ETZ(room=G61.3),service=printer(form=A4))". There the room
// becomes the attribute location.room.
func ParseDescription(text string) (Description, error) {
	var p parser
	d, err := p.parse(text)
	if err != nil && strings.ContainsAny(text, "(),=") {
		err = fmt.Errorf("%.80q is not of the form printer(form=A4,colour=yes): %w", text, err)
	}
	return d, err
}

type parser struct {
	rest  string
	types []string
	pairs []string
}

func (p *parser) parse(text string) (d Description, err error) {
	if len(text) > maxDescription {
		return d, fmt.Errorf("the description has %d bytes; use at most %d", len(text), maxDescription)
	}
	if p.rest = strings.TrimSpace(text); p.take("(") {
		err = p.group("", true)
	} else {
		err = p.list("", true)
	}
	switch {
	case err != nil:
		return d, err
	case p.rest != "":
		return d, fmt.Errorf("%.20q is left over", p.rest)
	case len(p.types) != 1:
		return d, fmt.Errorf("it names %d services, not one", len(p.types))
	}
	slices.Sort(p.pairs)
	d.Attributes = Attributes(strings.Join(slices.Compact(p.pairs), ","))
	if d.Type, err = ParseType(p.types[0]); err != nil {
		return d, err
	}
	return d, d.Attributes.check()
}

// group reads a list and its closing bracket.
func (p *parser) group(prefix string, top bool) error {
	err := p.list(prefix, top)
	if err == nil && !p.take(")") {
		return errors.New("a closing bracket is missing")
	}
	return err
}

func (p *parser) list(prefix string, top bool) error {
	for more := true; more; more = p.take(",") {
		key, value := "service", p.word()
		if p.take("=") {
			key, value = strings.ToLower(value), p.word()
		} else if !top {
			return fmt.Errorf("the attribute %q has no value", value)
		}
		inner := ""
		if top && key == "service" {
			p.types = append(p.types, value)
		} else {
			p.pairs, inner = append(p.pairs, prefix+key+"="+value), prefix+key+"."
		}
		if p.take("(") {
			if err := p.group(inner, false); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *parser) word() (word string) {
	end := strings.IndexAny(p.rest+",", "(),=")
	word, p.rest = p.rest[:end], p.rest[end:]
	return strings.TrimSpace(word)
}

func (p *parser) take(mark string) (found bool) {
	p.rest, found = strings.CutPrefix(strings.TrimSpace(p.rest), mark)
	return found
}
