package manual

import (
	"io/fs"
	"regexp"
	"strings"
	"testing"
)

func TestTheManualNamesOnlyTestsThatExist(t *testing.T) {
	var sources strings.Builder
	check(t, fs.WalkDir(clone, ".", func(path string, _ fs.DirEntry, err error) error {
		if err == nil && strings.HasSuffix(path, "_test.go") {
			sources.WriteString(readFile(t, path))
		}
		return err
	}))
	testName := regexp.MustCompile(`\b(Test|Fuzz)[A-Z]\w+`)
	for _, p := range readManual(t) {
		for _, name := range testName.FindAllString(p.prose, -1) {
			if !strings.Contains(sources.String(), "func "+name+"(") {
				t.Errorf("%s: there is no %s", p.path, name)
			}
		}
	}
}
