package e2e

import (
	"bytes"
	"io/fs"
	"os"
	"regexp"
	"strings"
	"testing"
)

func TestTheManualNamesOnlyTestsThatExist(t *testing.T) {
	module := os.DirFS("../..")
	var sources []byte
	check(t, fs.WalkDir(module, ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, "_test.go") {
			return err
		}
		source, err := fs.ReadFile(module, path)
		sources = append(sources, source...)
		return err
	}))
	page, err := fs.ReadFile(module, "docs/testing.md")
	check(t, err)
	for _, name := range regexp.MustCompile(`\b(Test|Fuzz)[A-Z]\w+`).FindAllString(string(page), -1) {
		if !bytes.Contains(sources, []byte("func "+name+"(")) {
			t.Errorf("there is no %s", name)
		}
	}
}
