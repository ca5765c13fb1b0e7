package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io/fs"
	"math"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/spf13/cobra"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// scriptedDaemon gives the answers that are hard to get from a real one.
type scriptedDaemon struct {
	topoapi.UnimplementedNodeServiceServer
	events []*topoapi.Event
}

func (d scriptedDaemon) Watch(_ *topoapi.WatchRequest, stream topoapi.NodeService_WatchServer) error {
	return stream.Send(&topoapi.WatchResponse{Events: d.events})
}

func (scriptedDaemon) ListLinks(context.Context, *topoapi.ListLinksRequest) (*topoapi.ListLinksResponse, error) {
	link := &topoapi.Link{Interface: "wlan0", State: topoapi.LinkState_LINK_STATE_LOST, Cost: math.Inf(1)}
	return &topoapi.ListLinksResponse{Links: []*topoapi.Link{link}}, nil
}

func (scriptedDaemon) ListRecords(_ context.Context, req *topoapi.ListRecordsRequest) (*topoapi.ListRecordsResponse, error) {
	if req.Page == "" {
		hostile := &topoapi.Record{Service: 1, Key: "a\tb\u202e", Value: []byte("<\x1b]0;\u009b\n>")}
		return &topoapi.ListRecordsResponse{Records: []*topoapi.Record{hostile}, NextPage: "2"}, nil
	}
	return &topoapi.ListRecordsResponse{Records: []*topoapi.Record{{Service: 2, Key: "é", Value: []byte{0xff}}}}, nil
}

// command runs a command line against the daemon.
func (d scriptedDaemon) command(t *testing.T, line string) (stdout, stderr string, exit int) {
	t.Helper()
	socket := filepath.Join(t.TempDir(), "s")
	listener, err := net.Listen("unix", socket)
	if err != nil {
		t.Fatal(err)
	}
	server := grpc.NewServer()
	topoapi.RegisterNodeServiceServer(server, d)
	go func() { _ = server.Serve(listener) }()
	defer server.Stop()

	var out, errOut strings.Builder
	exit = execute(t.Context(), append([]string{"--socket", socket}, strings.Fields(line)...), strings.NewReader(""), &out, &errOut)
	return out.String(), errOut.String(), exit
}

func TestTables(t *testing.T) {
	for line, want := range map[string]string{
		"show links": `INTERFACE LOCAL REMOTE NEIGHBOR STATE LQ NLQ MEASURED ADVERTISED OVERRIDE
			wlan0 - - - lost 0.000 0.000 0.000 inf default`,
		"show links --json": `[ { "interface": "wlan0", "local_address": "", "remote_address": "", "neighbor": "",
			"state": "lost", "lq": 0, "nlq": 0, "cost": null, "override": "default", "measured_cost": 0 } ]`,
		"show records": `SERVICE ORIGIN KEY VERIFIED SIZE VALUE
			1 - a\tb\u202e no 9 <\x1b]0;\u009b\n>
			2 - é no 1 (1 bytes, not text)`,
		"show records --json": `[
			{ "service": 1, "origin": "", "key": "a\tb\u202e", "value_size": 9, "value_encoding": "utf8", "value": "<\u001b]0;\u009b\n>",
				"verified": false, "certified_names": [] },
			{ "service": 2, "origin": "", "key": "é", "value_size": 1, "value_encoding": "base64", "value": "/w==",
				"verified": false, "certified_names": [] } ]`,
	} {
		got, stderr, _ := scriptedDaemon{}.command(t, line)
		if diff := cmp.Diff(strings.Fields(want), strings.Fields(got)); diff != "" {
			t.Errorf("%s: %s%s", line, stderr, diff)
		}
	}
}

func TestLaggingSubscriberIsWarnedAndCatchesUp(t *testing.T) {
	record := func(key, value string) *topoapi.Event {
		r := &topoapi.Record{Origin: "10.0.0.1", Key: key, Value: []byte(value)}
		return &topoapi.Event{Kind: topoapi.EventRecordChanged, Detail: &topoapi.Event_Record{Record: r}}
	}
	begin := func(lagged bool) *topoapi.Event {
		return &topoapi.Event{Kind: topoapi.EventSnapshotBegin, Detail: &topoapi.Event_Lagged{Lagged: lagged}}
	}
	end := &topoapi.Event{Kind: topoapi.EventSnapshotEnd}
	daemon := scriptedDaemon{events: []*topoapi.Event{
		begin(false), record("same", "1"), record("changed", "2"), record("gone", "3"), end,
		begin(true), record("same", "1"), record("changed", "4"), end,
	}}

	out, warning, exit := daemon.command(t, "subscribe 300 --count 5")
	if want := "10.0.0.1 record \"changed\": 4\n10.0.0.1 deleted \"gone\"\n"; !strings.HasSuffix(out, want) || exit != 0 || !strings.Contains(warning, "too slowly") {
		t.Errorf("got %q and %q, status %d", out, warning, exit)
	}
	if out, complaint, exit := daemon.command(t, "subscribe 300 --raw"); out != "1234" || exit != 1 || !strings.Contains(complaint, "shut down") {
		t.Errorf("got %q and %q, status %d", out, complaint, exit)
	}
	out, _, _ = daemon.command(t, "watch --json")
	lines := slices.Collect(strings.Lines(out))
	if len(lines) != len(daemon.events) || !json.Valid([]byte(lines[1])) || !strings.Contains(lines[5], `"kind":"snapshot_begin","lagged":true}`) {
		t.Errorf("got %s", out)
	}
}

func TestWrongUseSaysWhatToDo(t *testing.T) {
	for line, want := range map[string]string{
		"show":                            "show needs one of: links, neighbors",
		"show link":                       `show has no "link"; use one of: links`,
		"shwo":                            "Did you mean this?\n  show",
		"show links --jsno":               "Usage: olsrd-go show links",
		"show records 0":                  "use a number from 1 to 65535",
		"watch lin":                       `there is no event "lin"`,
		"publish":                         "Usage: olsrd-go publish SERVICE [FILE]",
		"publish chat":                    `"chat" is not a service: use a number from 1 to 65535`,
		"publish 300 hello":               "pipe it in",
		"publish 300 --ttl 0":             "use a number from 1 to 255",
		"publish 300 --priority high":     "use normal, bronze",
		"publish 300 --delete":            "--delete needs --key",
		"publish 300 --key=":              "--key is empty",
		"publish 300 --to=":               "--to is empty",
		"publish 300 --key k --ttl 2":     "a record reaches every node",
		"subscribe 300 --raw --json":      "not both",
		"willingness 8":                   "use a number from 0 to 7",
		"decode":                          "name one capture file",
		"decode main.go":                  "not a pcap or pcapng file",
		"config check absent.toml":        "absent.toml: no such file",
		"config check main.go":            "main.go, line 1: not valid TOML",
		"show status --socket absent/api": "no daemon is running at absent/api",
	} {
		if out, got, exit := (scriptedDaemon{}).command(t, line); exit != 1 || out != "" || !strings.Contains(got, want) {
			t.Errorf("%s: got %q and %q, status %d; want %q", line, out, got, exit, want)
		}
	}
}

func TestConfigCheckFailsOnAPluginMistake(t *testing.T) {
	file := filepath.Join(t.TempDir(), "node.toml")
	for text, want := range map[string]int{"[plugins.router]": 0, "[plugins.router]\nbogus = 1": 1} {
		if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, stderr, exit := (scriptedDaemon{}).command(t, "config check "+file); exit != want {
			t.Errorf("%q: status %d, %s", text, exit, stderr)
		}
	}
}

func TestErrorsAreWordedForPeople(t *testing.T) {
	for want, err := range map[string]error{
		`register: taken by \a`:        fmt.Errorf("register: %w", status.Error(codes.AlreadyExists, "taken by \a")),
		"the connection to the daemon": status.Error(codes.Unavailable, "error reading from server: EOF"),
		"the daemon did not answer":    status.FromContextError(context.DeadlineExceeded).Err(),
		"permission denied on s: run":  dialError("s", fs.ErrPermission),
	} {
		if got := explain(err); !strings.HasPrefix(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestEventNames(t *testing.T) {
	kinds, err := parseEvents([]string{"MPR", "mpr-chosen", "routes", "tc_stale"})
	var got []string
	for _, kind := range kinds {
		got = append(got, word(kind))
	}
	if want := strings.Fields("tc_stale mpr_chosen mpr_dropped route_changed route_removed"); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestManualNamesEveryCommandAndEvent(t *testing.T) {
	manual, err := os.ReadFile("../../docs/commands.md")
	if err != nil {
		t.Fatal(err)
	}
	names := eventNames()
	for _, cmd := range slices.DeleteFunc(newRootCommand().Commands(), func(c *cobra.Command) bool { return c.Hidden }) {
		names = append(names, cmd.Name())
	}
	for _, name := range names {
		if !strings.Contains(string(manual), "`"+name) {
			t.Errorf("docs/commands.md lacks %s", name)
		}
	}
}
