package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/mattn/go-isatty"
	"github.com/spf13/cobra"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/plugins/magnetic"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

func addQueryFlags(cmd *cobra.Command, q *magnetic.Query) {
	flags := cmd.Flags()
	flags.TextVar(&q.Kind, "kind", magnetic.Acknowledged, "the `KIND` of query: unconfirmed, acknowledged or complete")
	flags.Func("instance", "ask only the instance with this `ID`", func(text string) error { return q.Instance.UnmarshalText([]byte(text)) })
	flags.BoolVar(&q.ReplyService, "reply-service", false, "have the reply take a shortest path, and not retrace the query")
	flags.Uint8Var(&q.HopLimit, "ttl", 0, "the most `HOPS` that the query may take (default enough)")
	flags.DurationVar(&q.Timeout, "timeout", magnetic.DefaultTimeout, "for how much `TIME` to send it again")
}

// withMagnetic has no time limit: a query has its own.
func (g *globals) withMagnetic(cmd *cobra.Command, f func(context.Context, *magnetic.Client) error) error {
	return g.withClient(cmd.Context(), func(ctx context.Context, client *topoapi.Client) error { return f(ctx, magnetic.NewClient(client)) })
}

func sendQuery(ctx context.Context, client *magnetic.Client, q magnetic.Query) (magnetic.Reply, error) {
	ctx, cancel := context.WithTimeout(ctx, max(q.Timeout, 0)+answerTimeout)
	defer cancel()
	return client.Query(ctx, q)
}

// pinger sends a series of pings.
type pinger struct {
	*printer
	query    magnetic.Query
	count    uint
	interval time.Duration
}

func newMagneticPingCommand(g *globals) *cobra.Command {
	var size uint16
	cmd := &cobra.Command{
		Use:   "ping TYPE",
		Short: "Show which instance of a service answers, and how far away it is",
		Long:  "Show which instance of a service answers, and how far away it is.\nThe status is 1 if there is no provider at the start, or no ping is answered.",
		Args:  cobra.ExactArgs(1),
	}
	p := pinger{printer: newPrinter(cmd)}
	addQueryFlags(cmd, &p.query)
	cmd.Flags().UintVarP(&p.count, "count", "c", 3, "send `N` pings; 0 goes on until interrupted")
	cmd.Flags().DurationVarP(&p.interval, "interval", "i", time.Second, "the `TIME` from one to the next")
	cmd.Flags().Uint16Var(&size, "size", 0, "`BYTES` of data in each, which come back")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if p.query.Kind == magnetic.Unconfirmed {
			return usageError(cmd, errors.New("an unconfirmed query gets no reply; send one with 'magnetic query'"))
		}
		p.query.Service, p.query.Ping, p.query.Data = args[0], true, make([]byte, size)
		return g.withMagnetic(cmd, p.run)
	}
	return cmd
}

func (p *pinger) run(ctx context.Context, client *magnetic.Client) error {
	answered := false
	for sent := uint(1); ; sent++ {
		next := time.After(p.interval)
		reply, err := sendQuery(ctx, client, p.query)
		last := sent == p.count
		switch code := status.Code(err); {
		case err == nil:
			answered = true
			if err := p.show(reply); err != nil {
				return err
			}
		case ctx.Err() != nil && answered:
			return nil
		case code != codes.DeadlineExceeded && (code != codes.NotFound || sent == 1), last && !answered:
			return err
		default:
			fmt.Fprintln(p.cmd.ErrOrStderr(), explain(err))
		}
		if last {
			return nil
		}
		select {
		case <-next:
		case <-ctx.Done():
		}
	}
}

func (p *pinger) show(reply magnetic.Reply) error {
	if p.query.Kind == magnetic.Complete {
		p.query.Instance = reply.Instance
	}
	text := fmt.Sprintf("%d bytes from %v: hops=%d tries=%d time=%.2f ms", len(reply.Data), reply.Provider, reply.Hops, reply.Tries, reply.Seconds*1000)
	return p.line(replyObject(reply), text)
}

func newMagneticQueryCommand(g *globals) *cobra.Command {
	var q magnetic.Query
	var file string
	cmd := &cobra.Command{
		Use:     "query TYPE [DATA]",
		Short:   "Send data to the best instance of a service, and print its reply",
		Example: "  olsrd-go magnetic query 'service=printer(form=A4)' --file letter.ps",
		Args:    cobra.RangeArgs(1, 2),
	}
	p := newPrinter(cmd)
	addQueryFlags(cmd, &q)
	cmd.Flags().StringVar(&file, "file", "", "take the data from `FILE`; - is standard input")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		switch q.Service = args[0]; {
		case len(args) == 2 && file != "":
			return usageError(cmd, errors.New("give DATA or --file, not both"))
		case len(args) == 2:
			q.Data = []byte(args[1])
		case file != "":
			if q.Data, err = readQueryData(cmd.InOrStdin(), file); err != nil {
				return err
			}
		}
		return g.withMagnetic(cmd, func(ctx context.Context, client *magnetic.Client) error {
			reply, err := sendQuery(ctx, client, q)
			if err != nil || q.Kind == magnetic.Unconfirmed {
				return err
			}
			if p.json {
				return p.line(append(replyObject(reply), dataMembers("data", reply.Data)...), "")
			}
			return writeReply(cmd.OutOrStdout(), reply.Data)
		})
	}
	return cmd
}

func replyObject(r magnetic.Reply) object {
	return object{
		{"provider", r.Provider}, {"instance", r.Instance}, {"hops", r.Hops}, {"reply_hops", r.ReplyHops},
		{"tries", r.Tries}, {"time_seconds", r.Seconds},
	}
}

// writeReply gives a pipe the bytes as they are, and a terminal only what is safe.
func writeReply(out io.Writer, data []byte) (err error) {
	if file, ok := out.(*os.File); !ok || !isatty.IsTerminal(file.Fd()) {
		_, err = out.Write(data)
	} else if len(data) > 0 {
		_, err = fmt.Fprintln(out, plain(strings.TrimSuffix(string(data), "\n")))
	}
	return err
}

func readQueryData(in io.Reader, file string) ([]byte, error) {
	if file != "-" {
		f, err := os.Open(file)
		if err != nil {
			return nil, err
		}
		defer func() { _ = f.Close() }()
		in = f
	}
	data, err := io.ReadAll(io.LimitReader(in, magnetic.MaxData+1))
	if len(data) > magnetic.MaxData {
		return nil, fmt.Errorf("a query holds at most %d bytes; send the data in parts", magnetic.MaxData)
	}
	return data, err
}
