package topoapi

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

func TestEveryKindHasItsShortName(t *testing.T) {
	source, err := os.ReadFile("kinds.go")
	if err != nil {
		t.Fatal(err)
	}
	for number, name := range EventKind_name {
		short := strings.ReplaceAll(strings.TrimPrefix(name, "EVENT_KIND_"), "_", "")
		if number != 0 && !regexp.MustCompile(`(?i)\tEvent`+short+` += EventKind_`+name+"\n").Match(source) {
			t.Errorf("kinds.go lacks a name for %s", name)
		}
	}
}
