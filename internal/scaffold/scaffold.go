// Package scaffold writes the project of a new plugin.
package scaffold

import (
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	olsrdgo "github.com/olsrd-go/olsrd-go"
)

const (
	module = "github.com/olsrd-go/olsrd-go"
	// sdkDir is where a project has its copy of the SDK.
	sdkDir = "third_party/olsrd-go"
)

//go:embed templates
var templates embed.FS

// Kinds lists the kinds of project. The first is the default.
func Kinds() []string { return []string{"service", "metric", "router"} }

// Write creates a project in dir, which must not exist or be empty. The name
// must be one that a plugin may have.
func Write(dir, name, kind string) error {
	if !slices.Contains(Kinds(), kind) {
		return fmt.Errorf("there is no kind of plugin %q; use one of: %s", kind, strings.Join(Kinds(), ", "))
	}
	if entries, _ := os.ReadDir(dir); len(entries) > 0 {
		return fmt.Errorf("%s exists and is not empty; choose another name, or remove it", dir)
	}
	files, err := project(name, kind)
	if err != nil {
		return err
	}
	for file, data := range files {
		file = filepath.Join(dir, file)
		if err := os.MkdirAll(filepath.Dir(file), 0o755); err != nil {
			return err
		}
		if err := os.WriteFile(file, data, 0o644); err != nil {
			return err
		}
	}
	return nil
}

func project(name, kind string) (map[string][]byte, error) {
	files := map[string][]byte{".gitignore": []byte("/" + name + "\n")}
	addTemplate := func(file string, data []byte) {
		if dir := path.Dir(file); dir == "templates" || path.Base(dir) == kind {
			files[strings.TrimSuffix(path.Base(file), ".tmpl")] = []byte(strings.ReplaceAll(string(data), "{{name}}", name))
		}
	}
	addSource := func(file string, data []byte) {
		if !strings.HasSuffix(file, "_test.go") && !strings.Contains(file, "/testdata/") {
			files[path.Join(sdkDir, file)] = data
		}
	}
	err := errors.Join(eachFile(templates, addTemplate), eachFile(olsrdgo.SDK, addSource))
	// With the SDK's own requirements and sums, it builds without 'go mod tidy'.
	files["go.sum"] = files[path.Join(sdkDir, "go.sum")]
	requirements := strings.TrimPrefix(string(files[path.Join(sdkDir, "go.mod")]), "module "+module)
	files["go.mod"] = fmt.Appendf(nil, "module example.com/%s%s\nrequire %s v0.0.0\n\nreplace %[3]s => ./%s\n", name, requirements, module, sdkDir)
	return files, err
}

func eachFile(fsys fs.FS, f func(file string, data []byte)) error {
	return fs.WalkDir(fsys, ".", func(file string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := fs.ReadFile(fsys, file)
		f(file, data)
		return err
	})
}
