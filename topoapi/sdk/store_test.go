package sdk

import (
	"io"
	"os"
	"path/filepath"
	"testing"
)

func TestAReaderKeepsTheWholeOfAReplacedFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "hosts")
	if err := WriteFile(path, []byte("the old text"), 0o644); err != nil {
		t.Fatal(err)
	}
	reader, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = reader.Close() }()
	if err := WriteFile(path, []byte("new"), 0o644); err != nil {
		t.Fatal(err)
	}
	if text, err := io.ReadAll(reader); string(text) != "the old text" {
		t.Errorf("read %q (%v)", text, err)
	}
}
