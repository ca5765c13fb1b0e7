package report

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"encoding/xml"
	"io"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/sim/measure"
)

// caseWith has a run for each time of convergence, and no other figure.
func caseWith(values []string, convergence ...float64) Case {
	c := Case{Values: values, Nodes: 2, Duration: 2 * time.Second}
	for i, v := range convergence {
		run := Run{Seed: uint64(i + 1)}
		for m := range run.Figures {
			run.Figures[m] = math.NaN()
		}
		run.Figures[measure.Convergence], run.Converged = v, !math.IsNaN(v)
		run.Timeline = []measure.Sample{{}, {At: time.Second, Routed: 0.5, Bytes: 10}, {At: 2 * time.Second, Routed: 1, Bytes: 30}}
		c.Runs = append(c.Runs, run)
	}
	return c
}

func samples() (single, swept *Report) {
	return &Report{Title: "a <b> & c", Cases: []Case{caseWith(nil, 1, 2, 3, math.NaN())}},
		&Report{Title: "sweep", Swept: []string{"k"}, Columns: []measure.Metric{measure.Convergence, measure.RoundTrip},
			Cases: []Case{caseWith([]string{"x"}, 10), caseWith([]string{"y"}, math.NaN())}}
}

func written(t *testing.T, write func(io.Writer) error) []byte {
	t.Helper()
	var out bytes.Buffer
	if err := write(&out); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func TestStudentT(t *testing.T) {
	for freedom, want := range map[int]float64{1: 12.706, 10: 2.228, 11: 2.201, 19: 2.093, 30: 2.042, 120: 1.980} {
		if got := studentT(freedom); math.Abs(got-want) > 0.0006 {
			t.Errorf("%d degrees: got %.4f, want %v", freedom, got, want)
		}
	}
}

func TestTables(t *testing.T) {
	single, swept := samples()
	for r, want := range map[*Report]string{
		single: "converged    3 of 4\nconvergence  2.000 ± 2.484 s\n",
		swept:  "k  converged  convergence_s  round_trip_s\nx  yes        10             -\ny  no         -              -\n",
	} {
		if got := string(written(t, r.WriteTable)); !strings.HasSuffix(got, "\n\n"+want) {
			t.Errorf("got\n%s\nwant\n%s", got, want)
		}
	}
}

func TestJSON(t *testing.T) {
	type figures struct {
		Converged   bool
		Convergence *float64 `json:"convergence_s"`
		Sweep       map[string]string
	}
	var got struct {
		figures
		CI95        figures
		Runs, Cases []figures
	}
	single, swept := samples()
	if err := json.Unmarshal(written(t, single.WriteJSON), &got); err != nil {
		t.Fatal(err)
	}
	if got.Converged || *got.Convergence != 2 || math.Abs(*got.CI95.Convergence-2.484) > 0.001 || !got.Runs[2].Converged || got.Runs[3].Convergence != nil {
		t.Errorf("got %+v", got)
	}
	if err := json.Unmarshal(written(t, swept.WriteJSON), &got); err != nil {
		t.Fatal(err)
	}
	if len(got.Cases) != 2 || got.Cases[0].Sweep["k"] != "x" || *got.Cases[0].Convergence != 10 {
		t.Errorf("got %+v", got)
	}
}

func TestCSV(t *testing.T) {
	_, swept := samples()
	rows, err := csv.NewReader(bytes.NewReader(written(t, swept.WriteCSV))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range []string{"k seed nodes duration_s converged convergence_s", "x 1 2 2 true 10", "y 1 2 2 false "} {
		if got := strings.Join(rows[i][:6], " "); got != want {
			t.Errorf("row %d: got %q, want %q", i, got, want)
		}
	}
}

func TestSVG(t *testing.T) {
	single, swept := samples()
	for r, curves := range map[*Report]int{single: 3, swept: 2} {
		var got struct {
			Texts  []string   `xml:"text"`
			Curves []struct{} `xml:"polyline"`
		}
		svg := written(t, r.WriteSVG)
		if err := xml.Unmarshal(svg, &got); err != nil {
			t.Fatal(err)
		}
		if got.Texts[0] != r.Title || len(got.Curves) != curves || bytes.Contains(svg, []byte("NaN")) {
			t.Errorf("got\n%s", svg)
		}
	}
}
