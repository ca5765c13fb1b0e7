package document

import (
	"slices"
	"strings"
	"testing"
)

func mustParse(t *testing.T, text string) *Value {
	t.Helper()
	root, err := Parse("f", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return root
}

func TestLines(t *testing.T) {
	root := mustParse(t, `text = """
[not.a.table]
"""
list = [
  1, # comment
  {"a.b" = true},
]
[[node]]
[[node.link]]
[[node]]
[[node.link]]
[[node.link]]
deep.loss = 0.5
[node.settings]
`)
	for path, want := range map[string]int{
		"text": 1, "list": 4, "list 0": 5, "list 1 a.b": 6, "node": 8, "node 0 link 0": 9, "node 1": 10,
		"node 1 link 1": 12, "node 1 link 1 deep loss": 13, "node 1 settings": 14, "node 2": 0, "not": 0,
	} {
		if got := root.Get(strings.Fields(path)...).Line(); got != want {
			t.Errorf("%s is on line %d, want %d", path, got, want)
		}
	}
	if got := root.Nearest("node", "1", "absent").Line(); got != 10 {
		t.Errorf("the nearest value is on line %d, want 10", got)
	}
	if got, want := root.PathAt(13), strings.Fields("node 1 link 1 deep loss"); !slices.Equal(got, want) {
		t.Errorf("line 13 holds %v, want %v", got, want)
	}
}

func TestMergeJoinsTablesAndReplacesLists(t *testing.T) {
	under, over := mustParse(t, "t = {a = 1, b = 1}\nl = [1, 2]"), mustParse(t, "t.b = 2\nl = [3]")
	got, err := Merge(nil, under, over).TOML()
	if want := "l = [3]\n\n[t]\na = 1\nb = 2\n"; err != nil || got != want {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
	if b := under.Get("t", "b").String(); b != "1" {
		t.Errorf("the lower layer changed to %s", b)
	}
}
