package sdk_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk/sdktest"
)

type tally struct {
	Count int `json:"count,omitempty"`
}

var tallyFile = sdk.File[tally]{Name: "tally.json", Version: 2}

func TestAFileKeepsItsValueAndVersion(t *testing.T) {
	for value, text := range map[tally]string{{7}: `{"version":2,"count":7}`, {}: `{"version":2}`} {
		store, got := sdktest.Store{}, tally{-1}
		keep := func(v tally) error { got = v; return nil }
		if err := tallyFile.Load(store, keep); err != nil || got.Count != -1 {
			t.Fatalf("a missing file gave %v, %v", got, err)
		}
		if err := errors.Join(tallyFile.Save(store, value), tallyFile.Load(store, keep)); err != nil {
			t.Fatal(err)
		}
		if stored := string(store[tallyFile.Name]); got != value || stored != text {
			t.Errorf("%v was stored as %s and read as %v", value, stored, got)
		}
	}
}

func TestAFileThatIsNotUnderstoodIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		`{"version":3,"count":"many"}`: "it has version 3, and this plugin knows version 2; upgrade",
		`{"count":1}`:                  "it has version 0",
		`{"version":2,"count":"many"}`: "cannot unmarshal",
		`{"version":2,"cou`:            "unexpected end",
		`{"version":2,"count":1}`:      "the plugin's own objection",
	} {
		err := tallyFile.Load(sdktest.Store{tallyFile.Name: []byte(text)}, func(tally) error { return errors.New("the plugin's own objection") })
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), tallyFile.Name) {
			t.Errorf("%s gave %v, want the file's name and %q", text, err, want)
		}
	}
	if err := (sdk.File[[]int]{Name: "list.json"}).Save(sdktest.Store{}, nil); err == nil {
		t.Error("a list was saved, which has no place for the version")
	}
}
