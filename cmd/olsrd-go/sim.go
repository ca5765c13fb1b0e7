//go:build !small

package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/mattn/go-isatty"
	"github.com/spf13/cobra"

	"github.com/olsrd-go/olsrd-go/internal/sim/report"
	"github.com/olsrd-go/olsrd-go/internal/sim/scenario"
)

type simFlags struct {
	printer            *printer
	duration           string
	seed               uint64
	seeds              int
	set                []string
	qualityAsLoss, csv bool
	pcap, svg, log     string
	html, htmlNode     string
}

func newSimCommand(*globals) *cobra.Command {
	var f simFlags
	cmd := &cobra.Command{
		Use:   "sim FILE",
		Short: "Simulate a scenario, or a NetJSON topology",
		Long: "Runs the real engine and plugins on a simulated mesh, in virtual time and without root.\n" +
			"FILE is a scenario in TOML, or a NetJSON NetworkGraph, which runs for 300 s without loss.",
		Example: "  olsrd-go sim examples/scenarios/ring-cut.toml --svg ring.svg\n" +
			"  olsrd-go sim mesh.json --quality-as-loss --seeds 10 --set settings.hello_interval=1s",
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	f.printer = newPrinter(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.duration, "duration", "", "simulated `TIME`, such as 90s, 5m or a number of seconds")
	flags.Uint64Var(&f.seed, "seed", 0, "the first seed (default 1, or the scenario's)")
	flags.IntVar(&f.seeds, "seeds", 0, "run `N` seeds in parallel, and report means and confidence intervals")
	flags.StringArrayVar(&f.set, "set", nil, "change a key of the scenario, as `KEY=VALUE`; repeatable")
	flags.BoolVar(&f.qualityAsLoss, "quality-as-loss", false, "lose frames as the NetJSON link qualities say")
	flags.BoolVar(&f.csv, "csv", false, "print CSV, a row for each run")
	flags.StringVar(&f.pcap, "pcap", "", "write the first run's packets to `FILE`")
	flags.StringVar(&f.log, "log", "", "write the first run's logs to `FILE`")
	flags.StringVar(&f.svg, "svg", "", "draw the results in `FILE`")
	flags.StringVar(&f.html, "html", "", "write the first run to `FILE`, as a web page that replays it on the map")
	flags.StringVar(&f.htmlNode, "html-node", "", "the `NODE` whose view the page shows (default the first)")
	cmd.MarkFlagsMutuallyExclusive("json", "csv")
	return cmd
}

func (f *simFlags) options(cmd *cobra.Command) (opts scenario.Options, err error) {
	opts = scenario.Options{Seeds: f.seeds, Set: f.set}
	if cmd.Flags().Changed("seed") {
		opts.Seed = &f.seed
	}
	if cmd.Flags().Changed("seeds") && (f.seeds < 1 || f.seeds > scenario.MaxSeeds) {
		return opts, fmt.Errorf("--seeds %d is not allowed; use from 1 to %d", f.seeds, scenario.MaxSeeds)
	}
	if f.htmlNode != "" && f.html == "" {
		return opts, errors.New("--html-node needs --html FILE")
	}
	if f.qualityAsLoss {
		opts.Set = append(opts.Set, "network.quality_as_loss=true")
	}
	if !cmd.Flags().Changed("duration") {
		return opts, nil
	}
	text := f.duration
	if _, err := strconv.ParseFloat(text, 64); err == nil {
		text += "s"
	}
	if opts.Duration, err = time.ParseDuration(text); err != nil || opts.Duration < time.Second || opts.Duration > scenario.MaxDuration {
		return opts, fmt.Errorf("--duration %q is not allowed; use a time from 1s to %v, such as 90s", f.duration, scenario.MaxDuration)
	}
	return opts, nil
}

func (f *simFlags) run(cmd *cobra.Command, path string) (err error) {
	opts, err := f.options(cmd)
	if err != nil {
		return err
	}
	s, err := scenario.Load(path, opts)
	if err != nil {
		return err
	}
	// Opened first, so that a wrong path does not cost a long run.
	files := simFiles{taken: []string{path}}
	defer func() { err = cmp.Or(err, files.close()) }()
	out, svg := scenario.Outputs{Capture: files.create(f.pcap), Log: files.create(f.log)}, files.create(f.svg)
	out.Replay, out.Viewpoint = files.create(f.html), f.htmlNode
	if files.err != nil {
		return files.err
	}

	bar := newProgressBar(cmd.ErrOrStderr())
	out.Progress = bar.show
	result, err := s.Run(cmd.Context(), out)
	bar.erase()
	if err != nil {
		return err
	}
	if failure := result.PluginFailure(); failure != nil {
		fmt.Fprintln(cmd.ErrOrStderr(), "olsrd-go: warning:", failure)
	}
	if svg != nil {
		err = result.WriteSVG(svg)
	}
	return cmp.Or(f.print(cmd.OutOrStdout(), result), err)
}

func (f *simFlags) print(w io.Writer, result *report.Report) error {
	switch {
	case f.printer.json:
		return result.WriteJSON(w)
	case f.csv:
		return result.WriteCSV(w)
	}
	result.Title = plain(result.Title)
	return result.WriteTable(w)
}

// simFiles are the files that a simulation writes.
type simFiles struct {
	// taken are paths that must not be written over.
	taken   []string
	closers []func() error
	err     error
}

// create returns nil for an empty path, and after an error.
func (s *simFiles) create(path string) io.Writer {
	if path == "" || s.err != nil {
		return nil
	}
	for _, other := range s.taken {
		a, _ := os.Stat(path)
		b, _ := os.Stat(other)
		if os.SameFile(a, b) && a.Mode().IsRegular() {
			s.err = fmt.Errorf("%s is the input or another output; write to a different one", path)
			return nil
		}
	}
	file, err := os.Create(path)
	if s.err = err; err != nil {
		return nil
	}
	buffer := bufio.NewWriter(file)
	s.taken, s.closers = append(s.taken, path), append(s.closers, buffer.Flush, file.Close)
	return buffer
}

func (s *simFiles) close() (err error) {
	for _, closer := range s.closers {
		err = errors.Join(err, closer())
	}
	return err
}

// progressBar draws on a terminal, and nowhere else.
type progressBar struct {
	terminal io.Writer
	mu       sync.Mutex
	percent  int
}

func newProgressBar(w io.Writer) *progressBar {
	if file, ok := w.(*os.File); !ok || !isatty.IsTerminal(file.Fd()) {
		w = io.Discard
	}
	return &progressBar{terminal: w, percent: -1}
}

func (b *progressBar) show(share float64) {
	const width = 40
	b.mu.Lock()
	defer b.mu.Unlock()
	if percent := int(100 * share); percent > b.percent {
		b.percent = percent
		fmt.Fprintf(b.terminal, "\r[%-*s] %3d%%", width, strings.Repeat("=", percent*width/100), percent)
	}
}

func (b *progressBar) erase() { fmt.Fprint(b.terminal, "\r\x1b[K") }
