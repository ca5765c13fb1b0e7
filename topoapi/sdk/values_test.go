package sdk

import (
	"fmt"
	"testing"
	"time"
)

type values struct {
	Time Duration `toml:"time"`
	Size Size     `toml:"size"`
}

func TestDurationsAndSizes(t *testing.T) {
	for text, want := range map[Settings]values{
		"time = '1m 30s'\nsize = '2 GiB'": {Duration{90 * time.Second}, Size{2 << 30}},
		"time = 0.5\nsize = 1_000":        {Duration{time.Second / 2}, Size{1000}},
	} {
		var got values
		if err := text.Decode(&got); err != nil || got != want {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
	for _, text := range []Settings{"time = 'soon'", "time = nan", "time = true", "size = -1", "size = '1.5GiB'", "size = '9999999TiB'", "size = '1GB'"} {
		if err := text.Decode(new(values)); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func FuzzValues(f *testing.F) {
	f.Add("64KiB")
	f.Add("1h2.5s")
	f.Fuzz(func(t *testing.T, text string) {
		var first, again values
		_, _ = first.Time.UnmarshalText([]byte(text)), first.Size.UnmarshalText([]byte(text))
		written := Settings(fmt.Sprintf("time = %q\nsize = %d", first.Time, first.Size.Bytes))
		if err := written.Decode(&again); err != nil || again != first {
			t.Errorf("%v came back as %v, %v", first, again, err)
		}
	})
}
