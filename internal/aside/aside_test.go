package aside

import (
	"os"
	"path/filepath"
	"testing"
)

func TestAnEarlierFileIsNotReplaced(t *testing.T) {
	path := filepath.Join(t.TempDir(), "state.json")
	names := []string{path + ".corrupt", path + ".corrupt.2", path + ".corrupt.3"}
	for _, name := range names {
		if err := os.WriteFile(path, []byte(name), 0o600); err != nil {
			t.Fatal(err)
		}
		if kept, err := Move(path, ".corrupt"); kept != name || err != nil {
			t.Fatalf("kept as %s, %v; want %s", kept, err, name)
		}
	}
	for _, name := range names {
		if contents, err := os.ReadFile(name); string(contents) != name {
			t.Errorf("%s has %q, %v", name, contents, err)
		}
	}
}
