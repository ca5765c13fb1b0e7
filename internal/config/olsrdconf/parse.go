package olsrdconf

import (
	"regexp"
	"slices"
	"strings"

	"github.com/olsrd-go/olsrd-go/internal/config/document"
)

// statement is a keyword, its arguments, and the block that may follow them.
type statement struct {
	// Origin has the keyword as its key.
	document.Origin
	args  []token
	block *block
}

type block struct {
	// values stand before the first keyword. Only Hna4 and Hna6 have any.
	values     []token
	statements []*statement
}

type token struct {
	text           string
	line           int
	quoted, isWord bool
}

func (t token) is(text string) bool { return !t.quoted && t.text == text }

// lexeme matches a comment, a string that may lack its end, a brace, a line's
// end, or a bare value. Like olsrd, it passes over stray punctuation. A slash
// only separates, since a network's length may follow one or a space.
var lexeme = regexp.MustCompile(`#.*|"[^"\n]*"?|[{}\n]|[^\s\p{Z}#"{}/;,=]+`)

var word = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9]*$`)

func scan(file, text string) (tokens []token, errs document.Errors) {
	line, startsLine := 1, true
	for _, match := range lexeme.FindAllString(text, -1) {
		switch match[0] {
		case '#':
			continue
		case '\n':
			line, startsLine = line+1, true
			continue
		case '"':
			content, closed := strings.CutSuffix(match[1:], `"`)
			if !closed {
				return nil, document.Origin{File: file, Line: line}.Errorf("a string is not closed; end it with a straight quote")
			}
			tokens = append(tokens, token{text: content, line: line, quoted: true})
		default:
			tokens = append(tokens, token{text: match, line: line, isWord: isKeyword(match, startsLine)})
		}
		startsLine = false
	}
	return tokens, nil
}

// isKeyword goes by form, so that a misspelt keyword is still taken for one.
func isKeyword(text string, startsLine bool) bool {
	isValue := slices.Contains([]string{"yes", "no", "auto", "none", "default"}, strings.ToLower(text))
	return !isValue && word.MatchString(text) && (startsLine || text[0] <= 'Z')
}

// parse needs no list of keywords: a statement runs up to the next one.
func parse(file, text string) ([]*statement, document.Errors) {
	tokens, errs := scan(file, text)
	if errs != nil {
		return nil, errs
	}
	var top block
	var open, last *statement // open is the one whose block has not ended
	for _, t := range tokens {
		here, inside := document.Origin{File: file, Line: t.line}, &top
		if open != nil {
			inside = open.block
		}
		switch {
		case t.is("{") && open != nil:
			return nil, open.Errorf("its block is not closed before line %d; add a }", t.line)
		case t.is("{") && last != nil:
			open, last = last, nil
			open.block = &block{}
		case t.is("}") && open != nil:
			open, last = nil, nil
		case t.isWord:
			here.Key = t.text
			last = &statement{Origin: here}
			inside.statements = append(inside.statements, last)
		case t.is("}") || last == nil && open == nil:
			return nil, here.Errorf("%q belongs to no keyword; remove it, or start the line with # for a comment", t.text)
		case last != nil:
			last.args = append(last.args, t)
		default:
			inside.values = append(inside.values, t)
		}
	}
	if open != nil {
		return nil, open.Errorf("its block is not closed; add a }")
	}
	return top.statements, nil
}

// Detect reports whether a decoded file is an olsrd.conf rather than TOML. Its
// first statement decides, and otherwise its name.
func Detect(name string, text []byte) bool {
	for line := range strings.Lines(string(text)) {
		line, _, _ = strings.Cut(line, "#")
		line, _, _ = strings.Cut(strings.TrimSpace(line), `"`)
		if strings.ContainsAny(line, "=[") {
			return false
		}
		if line != "" {
			return line[0] >= 'A' && line[0] <= 'Z' || strings.HasSuffix(name, ".conf")
		}
	}
	return strings.HasSuffix(name, ".conf")
}
