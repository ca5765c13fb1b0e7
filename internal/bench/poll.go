package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/olsrd-go/olsrd-go/internal/lab"
	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

const (
	pollers  = 50
	pollTime = 30 * time.Second
	// pollConfig sends ten times the usual HELLOs, for a delay to have more to hit.
	pollConfig = "hello_interval = '200ms'\n[plugins.monitor]\n"
)

var (
	helloDelay = &row{
		title:  "50 clients poll a 1,500-node topology each second: a HELLO is late by, ms",
		target: "at most 50", met: func(_ float64, ours sample) bool { return ours.worst() <= 50 },
	}
	pollReply  = &row{title: "a client has the whole topology after, ms"}
	pollCPU    = &row{title: "CPU of daemon, router and monitor meanwhile, ms/s"}
	pollMemory = &row{title: "their anonymous memory at the end, MiB"}
	pollRows   = []*row{helloDelay, pollReply, pollCPU, pollMemory}
)

// topologyRequests are olsrd's three ways to the topology.
var topologyRequests = []struct{ address, request string }{
	{"127.0.0.1:9090", "GET /topology HTTP/1.1\r\n\r\n"},
	{"127.0.0.1:2006", "/top\n"},
	{"127.0.0.1:2005", "/NetworkGraph\n"},
}

// poll has one real daemon, and plays the rest of the mesh to it.
func (b *bench) poll(ctx context.Context, c contender) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	l, err := lab.New(b.dir, netjson.Line(2))
	if err != nil {
		return err
	}
	defer func() { _ = l.Close() }() // the sandbox removes what is left
	d, err := l.Nodes[0].StartDaemon(binary(), pollConfig)
	if err != nil {
		return err
	}
	client, err := d.Connect(ctx)
	if err != nil {
		return err
	}
	crowd, err := newCrowd(l.Nodes[1], d.Node.Addr, crowdRows)
	if err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	playing, stop := context.WithCancel(ctx)
	group.Go(func() error { return crowd.play(playing) })
	group.Go(func() error {
		defer stop()
		if err := awaitInstalled(ctx, client, crowd.routes()); err != nil {
			return err
		}
		return b.measurePolling(ctx, c, d, client, crowd)
	})
	return group.Wait()
}

func awaitInstalled(ctx context.Context, client *topoapi.Client, routes int) error {
	return lab.Await(ctx, func() error {
		response, err := client.GetStatus(ctx, &topoapi.GetStatusRequest{})
		if got := int(response.GetStatus().GetRoutesInstalled()); err == nil && got < routes {
			return fmt.Errorf("the kernel has %d of %d routes", got, routes)
		}
		return err
	})
}

func (b *bench) measurePolling(ctx context.Context, c contender, d *lab.Daemon, client *topoapi.Client, crowd *crowd) error {
	started, err := startOf(ctx, client)
	if err != nil {
		return err
	}
	before, err := d.Usage()
	if err != nil {
		return err
	}
	var delays sample
	replies := make(sample, pollers*pollTime/time.Second)
	start := time.Now()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() (err error) {
		delays, err = helloDelays(ctx, client, crowd, started, start.Add(pollTime))
		return err
	})
	for i := range pollers {
		group.Go(func() error { return pollEachSecond(ctx, d.Node, i, start, replies) })
		group.Go(func() error { return neverRead(ctx, d.Node, i) })
	}
	if err := group.Wait(); err != nil {
		return err
	}
	after, err := d.Usage()
	if err != nil {
		return err
	}
	b.results.add(helloDelay, c, delays...)
	b.results.add(pollReply, c, replies...)
	b.results.add(pollCPU, c, millis(after.CPU-before.CPU)/time.Since(start).Seconds())
	b.results.add(pollMemory, c, float64(after.Anonymous)/(1<<20))
	return nil
}

func millis(d time.Duration) float64 { return d.Seconds() * 1000 }

// startOf finds when the daemon's clock began. It errs early, so that delays err long.
func startOf(ctx context.Context, client *topoapi.Client) (started time.Time, err error) {
	for range 20 {
		asked := time.Now()
		response, err := client.GetStatus(ctx, &topoapi.GetStatusRequest{})
		if err != nil {
			return started, err
		}
		if guess := asked.Add(-response.GetStatus().GetUptime().AsDuration()); guess.After(started) {
			started = guess
		}
	}
	return started, nil
}

// helloDelays compares when each HELLO was due with when it arrived.
func helloDelays(ctx context.Context, client *topoapi.Client, crowd *crowd, started, end time.Time) (delays sample, err error) {
	for time.Now().Before(end) {
		response, err := client.GetTimers(ctx, &topoapi.GetTimersRequest{})
		if err != nil {
			return nil, err
		}
		due := started.Add(response.GetTimers().GetNextHello().AsDuration())
		arrived, err := crowd.firstHelloAfter(due)
		if err != nil {
			return nil, err
		}
		delays = append(delays, millis(arrived.Sub(due)))
	}
	return delays, nil
}

// pollEachSecond is the ith client. All ask at the same instant.
func pollEachSecond(ctx context.Context, n *lab.Node, i int, start time.Time, replies sample) error {
	var reply bytes.Buffer
	for second := 0; second*pollers < len(replies); second++ {
		due := start.Add(time.Duration(second) * time.Second)
		if err := lab.Sleep(ctx, time.Until(due)); err != nil {
			return err
		}
		conn, err := askForTopology(n, i)
		if err != nil {
			return err
		}
		reply.Reset()
		_, err = reply.ReadFrom(conn)
		if _ = conn.Close(); err != nil {
			return err
		}
		if !bytes.Contains(reply.Bytes()[max(reply.Len()-1024, 0):], []byte(crowdAddress(crowdColumns*crowdRows-1).String())) {
			return fmt.Errorf("a reply does not end with the last node: %.200q", reply.Bytes())
		}
		replies[second*pollers+i] = millis(time.Since(due))
	}
	return nil
}

func neverRead(ctx context.Context, n *lab.Node, i int) error {
	conn, err := askForTopology(n, i)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	return lab.Sleep(ctx, pollTime)
}

func askForTopology(n *lab.Node, client int) (io.ReadCloser, error) {
	way := topologyRequests[client%len(topologyRequests)]
	conn, err := n.Dial(way.address)
	if err != nil {
		return nil, err
	}
	_, _ = io.WriteString(conn, way.request) // reading says what is wrong
	return conn, nil
}
