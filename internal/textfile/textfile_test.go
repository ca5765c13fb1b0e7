package textfile

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestDecode(t *testing.T) {
	const want = "a=é\nb\n"
	for name, input := range map[string]string{
		"UTF-8":               want,
		"byte-order mark":     "\xef\xbb\xbf" + want,
		"CR LF":               "a=é\r\nb\r\n",
		"CR":                  "a=é\rb\r",
		"Latin-1":             "a=\xe9\nb\n",
		"UTF-16 LE":           "\xff\xfea\x00=\x00\xe9\x00\r\x00\n\x00b\x00\n\x00",
		"UTF-16 BE":           "\xfe\xff\x00a\x00=\x00\xe9\x00\n\x00b\x00\n",
		"UTF-16 without mark": "a\x00=\x00\xe9\x00\n\x00b\x00\n\x00",
	} {
		if got, err := Decode([]byte(input)); err != nil || string(got) != want {
			t.Errorf("%s: got %q, %v; want %q", name, got, err, want)
		}
	}
}

func TestReadNamesFileAndRemedy(t *testing.T) {
	for _, contents := range []string{"\x7fELF\x02\x01\x01\x00", "\xff\xfea\x00b"} {
		path := filepath.Join(t.TempDir(), "file")
		if err := os.WriteFile(path, []byte(contents), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := Read(path)
		if err == nil || !strings.Contains(err.Error(), path) || !strings.Contains(err.Error(), "save it as UTF-8") {
			t.Errorf("%q: got %v", contents, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("\xff\xfea\x00\r\x00"))
	f.Add([]byte("\xef\xbb\xbfa\xe9\r\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		text, err := Decode(data)
		if err != nil {
			return
		}
		if again, err := Decode(text); !utf8.Valid(text) || err != nil || !bytes.Equal(again, text) {
			t.Errorf("%q decodes to %q, and that to %q, %v", data, text, again, err)
		}
	})
}
