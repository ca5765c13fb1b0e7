// Package sample opens the frozen samples under a test's testdata folder. It has
// no way to write one.
package sample

import (
	"bytes"
	"encoding/hex"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

// Path returns where a sample lies, given a name such as "v1/state.json".
func Path(name string) string { return filepath.Join("testdata", name) }

// Read returns a sample's bytes. A file whose name ends in .hex spells them out.
func Read(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(Path(name))
	if err == nil && filepath.Ext(name) == ".hex" {
		data, err = hex.DecodeString(strings.Join(strings.Fields(string(data)), ""))
	}
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// Sent is Read for a payload. Older nodes must understand this one too, so the
// test fails unless what the code sends today is the same.
func Sent(t testing.TB, name string, today []byte) []byte {
	t.Helper()
	frozen := Read(t, name)
	if !bytes.Equal(frozen, today) {
		t.Errorf("%s is sent differently (-frozen +today):\n%s", name, cmp.Diff(frozen, today))
	}
	return frozen
}

// Opened fails the test unless a sample opened without an error, and to the wanted
// value in every field, exported or not.
func Opened[T any](t testing.TB, want, got T, err error, options ...cmp.Option) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	options = append(options, cmp.Exporter(func(reflect.Type) bool { return true }), cmpopts.EquateEmpty(),
		cmpopts.EquateComparable(netip.Addr{}, netip.AddrPort{}, netip.Prefix{}))
	if diff := cmp.Diff(want, got, options...); diff != "" {
		t.Errorf("the sample reads differently (-want +got):\n%s", diff)
	}
}
