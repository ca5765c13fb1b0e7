package config

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/olsrd-go/olsrd-go/olsr/auth"
)

const secret = "9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822cd15d6c15b0f00a08"

func TestKeysComeFromTheFileAndFromKeyFiles(t *testing.T) {
	dir, other := t.TempDir(), strings.Repeat("07", 32)
	if err := os.WriteFile(filepath.Join(dir, "mesh.key"), []byte("\ufeff"+strings.ToUpper(secret)+"\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	cfg := mustParse(t, filepath.Join(dir, "node.toml"), "[authentication]\nkey_files = ['mesh.key']\nkeys = ['"+other+"', '"+other+"']")
	first, _ := auth.ParseKey(other)
	second, _ := auth.ParseKey(secret)
	if got := cfg.OLSR.Auth; !slices.Equal(got.Keys, []auth.Key{first, second}) || got.Optional {
		t.Errorf("got %d keys, %v", len(got.Keys), got)
	}
}

func TestMistakesNeverShowAKey(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "two.key"), []byte(secret+"\n"+secret), 0o600); err != nil {
		t.Fatal(err)
	}
	five := "'1K', '2K', '3K', '4K', '5K'"
	for text, want := range map[string]string{
		"keys = ['KEY0']":         "64 hexadecimal digits",
		"keys = ['0xKEY']":        "64 hexadecimal digits",
		"keys = ['']":             "64 hexadecimal digits",
		"keys = 'KEY'":            "use a list",
		"keys = [KEY]":            "not valid TOML",
		"keys = ['KEY]":           "not valid TOML",
		"KEY":                     "not valid TOML",
		"KEY = true":              "unknown key",
		"key = 'KEY'":             `did you mean "keys"`,
		"require = 'KEY'":         "true or false",
		"key_files = ['KEY']":     "no such file",
		"key_files = ['two.key']": "one key and nothing else",
		"require = true":          "no key to require",
		"keys = [" + five + "]":   "at most 4",

		"keys = [" + strings.Repeat(" ", 60) + "'KEY]": "not valid TOML",
	} {
		file := "[authentication]\n" + strings.NewReplacer("KEY", secret, "K", secret[1:]).Replace(text)
		_, err := Parse(filepath.Join(dir, "node.toml"), []byte(file))
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), secret[1:7]) {
			t.Errorf("%s: got %v, want %s", text, err, want)
		}
	}
}
