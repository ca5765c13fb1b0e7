package config

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/olsrd-go/olsrd-go/internal/config/document"
	"github.com/olsrd-go/olsrd-go/internal/textfile"
	"github.com/olsrd-go/olsrd-go/olsr/auth"
)

const keyAdvice = "a key is 64 hexadecimal digits, such as 'openssl rand -hex 32' prints"

func authentication(dst *auth.Config) document.Reader {
	return func(v *document.Value) document.Errors {
		var inline, inFiles []auth.Key
		required := !dst.Optional
		errs := document.Fields{
			"keys":      document.List(&inline, `["KEY"]`, inlineKey),
			"key_files": document.List(&inFiles, `["/etc/olsrd-go/mesh.key"]`, keyFile),
			"require":   document.Bool(&required),
		}.Read(v)
		if dst.Optional = !required; v.Get("keys") != nil || v.Get("key_files") != nil {
			dst.Keys = nil
		}
		for _, key := range slices.Concat(inline, inFiles) {
			if !slices.Contains(dst.Keys, key) {
				dst.Keys = append(dst.Keys, key)
			}
		}
		switch {
		case errs != nil:
			return errs
		case len(dst.Keys) > auth.MaxKeys:
			return v.Errorf("has %d keys; use at most %d", len(dst.Keys), auth.MaxKeys)
		case len(dst.Keys) == 0 && required && v.Get("require") != nil:
			return v.Get("require").Errorf("there is no key to require; add one to keys or key_files")
		}
		return nil
	}
}

// inlineKey does not quote a bad value, which may be all but the real key.
func inlineKey(dst *auth.Key) document.Reader {
	return func(v *document.Value) document.Errors {
		if document.Text(dst, "", auth.ParseKey)(v) != nil {
			return v.Errorf("an item is not a key in quotes; %s", keyAdvice)
		}
		return nil
	}
}

func keyFile(dst *auth.Key) document.Reader {
	return func(v *document.Value) document.Errors {
		var path string
		if errs := document.Text(&path, "the path of a file that holds one key", nonEmpty)(v); errs != nil {
			return errs
		}
		if !filepath.IsAbs(path) {
			path = filepath.Join(filepath.Dir(v.File()), path)
		}
		text, err := textfile.Read(path)
		if err != nil {
			return v.Errorf("%v", err)
		}
		key, ok := auth.ParseKey(strings.TrimSpace(string(text)))
		if !ok {
			return v.Errorf("%s must hold one key and nothing else; %s", path, keyAdvice)
		}
		*dst = key
		return nil
	}
}
