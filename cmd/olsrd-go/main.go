// Command olsrd-go is an OLSR mesh routing daemon, its bundled plugins, and the
// tools that talk to it.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"
)

const errorPrefix = "olsrd-go:"

func main() {
	ctx, restoreSignals := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
	// A later signal ends a command that is stuck. One that follows at once does
	// not, because a supervisor may signal both the process and its group.
	context.AfterFunc(ctx, func() { time.AfterFunc(time.Second, restoreSignals) })
	os.Exit(execute(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// execute runs one command line and returns its exit status.
func execute(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := newRootCommand()
	root.SetArgs(impliedRun(root, os.Args[0], args))
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	if err := root.ExecuteContext(ctx); err != nil {
		fmt.Fprintln(stderr, errorPrefix, explain(err))
		return 1
	}
	return 0
}
