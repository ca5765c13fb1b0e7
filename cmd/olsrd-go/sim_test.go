//go:build !small

package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/olsrd-go/olsrd-go/internal/pcap"
)

const simVillage = "../../examples/scenarios/village.json"

func simulate(t *testing.T, args ...string) (stdout []byte, stderr string) {
	t.Helper()
	var out, errs bytes.Buffer
	if status := execute(t.Context(), append([]string{"sim"}, args...), nil, &out, &errs); (status == 0) != (errs.Len() == 0) {
		t.Fatalf("status %d with %q on standard error", status, &errs)
	}
	return out.Bytes(), errs.String()
}

func TestSimBytesAreThoseOfTheCapture(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out.pcap")
	out, stderr := simulate(t, simVillage, "--json", "--duration", "50", "--seed", "0", "--quality-as-loss", "--pcap", path)
	var got struct {
		Converged bool
		Seed      int
		Bytes     float64 `json:"bytes_per_node_s"`
	}
	if err := json.Unmarshal(out, &got); err != nil {
		t.Fatal(err, stderr)
	}
	file, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	capture, err := pcap.NewReader(bytes.NewReader(file))
	total := 0
	for err == nil {
		var frame pcap.Frame
		frame, err = capture.Next()
		total += len(frame.Data)
	}
	if !errors.Is(err, io.EOF) || !got.Converged || got.Seed != 0 || math.Abs(got.Bytes*5*50-float64(total)) > 0.1 {
		t.Errorf("got %+v; the capture has %d bytes and ends with %v", got, total, err)
	}
}

func TestSimRefusesWrongFlags(t *testing.T) {
	twice := filepath.Join(t.TempDir(), "out")
	for want, args := range map[string][]string{
		"use a time from 1s":       {"--duration", "0"},
		"use from 1 to 1000":       {"--seeds", "0"},
		"write KEY=VALUE":          {"--set", "loss"},
		`did you mean "fisheye"?`:  {"--set", "settings.fishey=false"},
		`"ospf" is not allowed`:    {"--set", "settings.dialect=ospf"},
		"write to a different one": {"--svg", twice, "--pcap", twice},
	} {
		if _, stderr := simulate(t, append(args, simVillage)...); !strings.Contains(stderr, want) {
			t.Errorf("%v: got %q, want %q", args, stderr, want)
		}
	}
}
