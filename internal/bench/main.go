// Command bench measures olsrd-go against babeld and, where OLSRD_DIR is set,
// olsrd, in network namespaces. It prints the results as Markdown.
//
//	go run ./internal/bench -leipzig leipzig.json
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
)

var experimentNames = append([]string{"grid", "leipzig", "cut", "restart", "roundtrip", "records"}, soloNames()...)

type options struct {
	experiments    []string
	contenders     []contender
	leipzig        *netjson.Graph
	trials         int
	settle, window time.Duration
	alone          bool
	// omitted says what was left out for want of a program or a file.
	omitted []string
}

func main() {
	log.SetFlags(log.Ltime)
	status, err := run()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		status = 1
	}
	os.Exit(status)
}

func run() (int, error) {
	opts, err := parseFlags(os.Args[1:])
	if err != nil {
		return 0, err
	}
	if slices.ContainsFunc(opts.contenders, contender.ours) {
		// The binary is static, as packaged.
		if err := os.Setenv("CGO_ENABLED", "0"); err != nil {
			return 0, err
		}
		remove, err := lab.ProvideBinary()
		if err != nil {
			return 0, err
		}
		defer remove()
	}
	return lab.Isolate(func(dir string) int {
		ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
		defer stop()
		b := &bench{options: opts, dir: dir, results: newResults()}
		b.run(ctx)
		b.results.print(os.Stdout, opts)
		return min(len(b.results.failures), 1)
	})
}

func parseFlags(args []string) (opts options, err error) {
	flags := flag.NewFlagSet("bench", flag.ExitOnError)
	experiments := flags.String("experiments", "", "comma-separated `list` out of "+strings.Join(experimentNames, ", ")+" (default all)")
	daemons := flags.String("daemons", "", "comma-separated `list` out of "+strings.Join(contenderNames(), ", ")+" (default all that are installed)")
	leipzig := flags.String("leipzig", "", "NetJSON `file` of the Leipzig mesh; without it, that experiment is left out")
	flags.IntVar(&opts.trials, "trials", 5, "cuts and restarts for each daemon")
	flags.DurationVar(&opts.settle, "settle", 30*time.Second, "pause between a mesh's forming and its measurement")
	flags.DurationVar(&opts.window, "window", 40*time.Second, "time over which idle figures are taken, and a restart is watched")
	flags.BoolVar(&opts.alone, "alone", false, "on the grid and Leipzig, end each daemon's mesh before the next starts")
	if err := flags.Parse(args); err != nil {
		return opts, err
	}
	if flags.NArg() > 0 || opts.trials < 1 || opts.settle < 0 || opts.window <= 0 {
		return opts, errors.New("there are no arguments, -trials and -window must be positive, and -settle cannot be negative; see -h")
	}
	if opts.experiments, err = choose("experiment", *experiments, experimentNames); err != nil {
		return opts, err
	}
	if err := opts.chooseContenders(*daemons); err != nil {
		return opts, err
	}
	switch {
	case !opts.wants("leipzig"):
	case *leipzig != "":
		opts.leipzig, err = netjson.Load(*leipzig)
	case *experiments != "":
		err = errors.New("the experiment leipzig needs -leipzig FILE")
	default:
		opts.omitted = append(opts.omitted, "Leipzig: no -leipzig FILE was given")
	}
	return opts, err
}

// choose checks a comma-separated list. An empty one means all.
func choose(kind, list string, all []string) ([]string, error) {
	if list == "" {
		return all, nil
	}
	chosen := strings.Split(list, ",")
	for _, name := range chosen {
		if !slices.Contains(all, name) {
			return nil, fmt.Errorf("there is no %s %q; use some of: %s", kind, name, strings.Join(all, ", "))
		}
	}
	return chosen, nil
}

func (o *options) chooseContenders(list string) error {
	names, err := choose("daemon", list, contenderNames())
	if err != nil {
		return err
	}
	for _, c := range contenders {
		if !slices.Contains(names, c.name) {
			continue
		}
		switch _, err := c.find(); {
		case err == nil:
			o.contenders = append(o.contenders, c)
		case list != "":
			return err
		default:
			o.omitted = append(o.omitted, fmt.Sprintf("%s: %v", c.title, err))
		}
	}
	return nil
}

func (o *options) wants(experiment string) bool { return slices.Contains(o.experiments, experiment) }
