package scaffold

import (
	"go/format"
	"go/parser"
	"go/token"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"
)

// internal/e2e builds and runs the projects. This tells sooner what is missing.
func TestAProjectHasAllThatItImports(t *testing.T) {
	for _, kind := range Kinds() {
		files, err := project("mine", kind)
		if err != nil || files["main.go"] == nil || files["main_test.go"] == nil {
			t.Fatalf("the %s lacks its source: %v", kind, err)
		}
		packages := map[string]bool{}
		for file := range files {
			packages[path.Dir(file)] = true
		}
		for file, data := range files {
			if path.Ext(file) != ".go" {
				continue
			}
			for _, imported := range imports(t, file, data) {
				if dir, own := strings.CutPrefix(imported, module); own && !packages[sdkDir+dir] {
					t.Errorf("%s imports %s; add that to source.go", file, imported)
				}
			}
			if path.Dir(file) != "." {
				continue
			}
			if formatted, _ := format.Source(data); string(formatted) != string(data) {
				t.Errorf("%s of the %s is not formatted", file, kind)
			}
		}
	}
}

func imports(t *testing.T, file string, data []byte) (paths []string) {
	parsed, err := parser.ParseFile(token.NewFileSet(), file, data, parser.ImportsOnly)
	if err != nil {
		t.Fatal(err)
	}
	for _, imported := range parsed.Imports {
		paths = append(paths, strings.Trim(imported.Path.Value, `"`))
	}
	return paths
}

func TestNothingIsOverwritten(t *testing.T) {
	dir := t.TempDir()
	file := filepath.Join(dir, "main.go")
	if err := os.WriteFile(file, []byte("mine"), 0o644); err != nil {
		t.Fatal(err)
	}
	err := Write(dir, "mine", "metric")
	if kept, _ := os.ReadFile(file); err == nil || string(kept) != "mine" {
		t.Errorf("the file now holds %.20q (%v)", kept, err)
	}
}
