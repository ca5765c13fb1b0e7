// Command soak runs a mesh of real daemons with every plugin on, under steady
// use and random faults, and then checks that it is whole.
//
//	go run ./internal/soak -duration 30m
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
)

// patience bounds the mesh's forming, and its recovery from the last fault.
const patience = 3 * time.Minute

type options struct {
	nodes, columns  int
	duration, every time.Duration
	seed            uint64
	logs            string
}

func main() {
	log.SetFlags(log.Ltime)
	status, err := run()
	if err != nil {
		fmt.Fprintln(os.Stderr, "soak:", err)
		status = 1
	}
	os.Exit(status)
}

func run() (int, error) {
	opts, err := parseFlags(os.Args[1:])
	if err != nil {
		return 0, err
	}
	remove, err := lab.ProvideBinary()
	if err != nil {
		return 0, err
	}
	defer remove()
	return lab.Isolate(func(dir string) int {
		ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
		defer stop()
		if err := soak(ctx, dir, opts); err != nil {
			fmt.Fprintf(os.Stderr, "soak: seed %d: %v\n", opts.seed, err)
			return 1
		}
		return 0
	})
}

func parseFlags(args []string) (opts options, err error) {
	flags := flag.NewFlagSet("soak", flag.ExitOnError)
	flags.IntVar(&opts.nodes, "nodes", 50, "daemons, in a grid")
	flags.IntVar(&opts.columns, "columns", 5, "the grid's width")
	flags.DurationVar(&opts.duration, "duration", time.Minute, "how long the faults go on")
	flags.DurationVar(&opts.every, "every", 2*time.Second, "time between two faults")
	flags.Uint64Var(&opts.seed, "seed", 1, "decides the faults and the writes")
	flags.StringVar(&opts.logs, "logs", "", "copy the daemons' logs into `dir` at the end")
	if err := flags.Parse(args); err != nil {
		return opts, err
	}
	if opts.columns < 2 || opts.nodes < 2*opts.columns || opts.nodes > 200 || opts.nodes%opts.columns != 0 {
		return opts, errors.New("-nodes is at most 200, and fills two or more rows of two or more -columns")
	}
	if flags.NArg() > 0 || opts.every <= 0 || opts.duration < opts.every {
		return opts, errors.New("there are no arguments, and -every is positive and at most -duration; see -h")
	}
	return opts, nil
}

func soak(ctx context.Context, dir string, opts options) (err error) {
	m, err := newMesh(dir, netjson.Grid(opts.columns, opts.nodes/opts.columns))
	if err != nil {
		return err
	}
	defer func() {
		if err != nil && ctx.Err() == nil && opts.logs == "" {
			m.printLogTails(os.Stderr)
		}
		err = errors.Join(err, m.saveLogs(opts.logs), m.close())
	}()
	if err := patiently(ctx, m.form); err != nil {
		return fmt.Errorf("form the mesh: %w", err)
	}
	use, err := startUse(ctx, m, rand.New(rand.NewPCG(opts.seed, 1)))
	if err != nil {
		return err
	}
	defer use.close()
	log.Printf("%d daemons are whole", opts.nodes)

	// The first third brings heaps, caches and thread pools to their working size.
	faults := rand.New(rand.NewPCG(opts.seed, 2))
	var before, after []footprint
	for _, round := range []struct {
		lasting time.Duration
		ending  *[]footprint
	}{{opts.duration / 3, &before}, {opts.duration - opts.duration/3, &after}} {
		if err := use.during(ctx, func() error { return m.suffer(ctx, plan(faults, m, round.lasting, opts.every)) }); err != nil {
			return err
		}
		ended := time.Now()
		if err := patiently(ctx, func(ctx context.Context) error { return awaitWhole(ctx, m, use) }); err != nil {
			return err
		}
		log.Printf("whole again %v after the last fault", time.Since(ended).Round(100*time.Millisecond))
		if *round.ending, err = m.footprints(ctx); err != nil {
			return err
		}
	}
	use.report(os.Stdout)
	return errors.Join(compareFootprints(os.Stdout, before, after), m.panics())
}

func patiently(ctx context.Context, f func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return f(ctx)
}
