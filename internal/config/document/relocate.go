package document

// Origin is where the user wrote something, and under which name.
type Origin struct {
	File string
	Line int
	Key  string
}

// Errorf reports a mistake at o.
func (o Origin) Errorf(format string, args ...any) Errors {
	return (&Value{file: o.File, line: o.Line, key: o.Key}).Errorf(format, args...)
}

// Relocate makes the mistakes in a generated document point to what it was made
// from. Origins are by the document's lines.
func (v *Value) Relocate(origins map[int]Origin) {
	if o, ok := origins[v.line]; ok {
		v.file, v.line, v.key = o.File, o.Line, o.Key
	}
	for _, child := range v.Children() {
		child.Relocate(origins)
	}
}
