package main

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/spf13/cobra"
)

// printer writes a command's result as text or, with --json, as JSON.
type printer struct {
	cmd  *cobra.Command
	json bool
}

// newPrinter gives cmd the --json flag.
func newPrinter(cmd *cobra.Command) *printer {
	p := &printer{cmd: cmd}
	cmd.Flags().BoolVar(&p.json, "json", false, "print JSON")
	return p
}

// printList prints rows as one JSON array, or as a table. The header's columns
// are separated by spaces.
func printList[Row any](p *printer, rows []Row, header string, cells func(Row) []string) error {
	if p.json {
		return p.encode(orEmpty(rows), "  ")
	}
	table := [][]string{strings.Fields(header)}
	for _, row := range rows {
		table = append(table, cells(row))
	}
	return p.table(table)
}

// table aligns cells in columns. An empty cell shows as a dash, so that scripts
// can count columns.
func (p *printer) table(rows [][]string) error {
	out := bufio.NewWriter(p.cmd.OutOrStdout())
	columns := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = cmp.Or(plain(cell), "-")
		}
		fmt.Fprintln(columns, strings.Join(cells, "\t"))
	}
	return cmp.Or(columns.Flush(), out.Flush())
}

// line prints one element of a stream in one write: value as a line of JSON, or
// else text.
func (p *printer) line(value any, text string) error {
	if p.json {
		return p.encode(value, "")
	}
	_, err := fmt.Fprintln(p.cmd.OutOrStdout(), plain(text))
	return err
}

func (p *printer) encode(value any, indent string) error {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", indent)
	if err := encoder.Encode(value); err != nil {
		return err
	}
	_, err := fmt.Fprint(p.cmd.OutOrStdout(), escapeControls(text.String()))
	return err
}

// escapeControls escapes what JSON allows in a string but a terminal would obey.
func escapeControls(text string) string {
	var out strings.Builder
	for _, r := range text {
		if r > '~' && unicode.In(r, unicode.Cc, unicode.Bidi_Control) {
			fmt.Fprintf(&out, `\u%04x`, r)
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

// plain makes text from the mesh safe for a terminal: whatever is not printable
// shows as its escape sequence in Go.
func plain(text string) string {
	return unescapeQuotes.Replace(strings.TrimSuffix(strconv.Quote(text)[1:], `"`))
}

var unescapeQuotes = strings.NewReplacer(`\\`, `\`, `\"`, `"`)

// orEmpty makes a nil slice print as [] rather than null.
func orEmpty[T any](list []T) []T {
	if list == nil {
		return []T{}
	}
	return list
}
