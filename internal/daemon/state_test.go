package daemon

import (
	"encoding/base64"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/olsrd-go/olsrd-go/internal/lab/labtest"
	"github.com/olsrd-go/olsrd-go/internal/node"
	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

func plantState(t *testing.T, options Options, contents string) (path string) {
	labtest.Check(t, os.MkdirAll(options.Config.StateDir, 0o700))
	path = filepath.Join(options.Config.StateDir, stateFile)
	labtest.Check(t, os.WriteFile(path, []byte(contents), 0o600))
	return path
}

func wantFile(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Errorf("%s holds %q (%v), want %q", path, got, err, want)
	}
}

func TestACorruptStateIsSetAside(t *testing.T) {
	for _, contents := range []string{"", `{"version":1,"node":{"Cou`, `{"version":1,"node":7}`, `{}`} {
		t.Run(contents, func(t *testing.T) {
			options := lonely(t)
			path := plantState(t, options, contents)
			start(t, options)
			wantFile(t, path+".corrupt", contents)
		})
	}
}

func TestANewerStateIsRefusedAndKept(t *testing.T) {
	const newer = `{"node":["of another form"],"version":2}`
	options := lonely(t)
	path := plantState(t, options, newer)
	wantRefusal(t, options, "has format 2")
	wantFile(t, path, newer)
}

func TestARecordIsOnDiskWhenItsCallReturns(t *testing.T) {
	options := lonely(t)
	c, _ := start(t, options)
	_, err := c.Register(t.Context(), &topoapi.RegisterRequest{Registration: &topoapi.Registration{Service: 300, MaxSize: 10}})
	labtest.Check(t, err)
	_, err = c.PutRecord(t.Context(), &topoapi.PutRecordRequest{Service: 300, Key: "k", Value: []byte("v"), Permanent: true})
	labtest.Check(t, err)
	crashed, err := os.ReadFile(filepath.Join(options.Config.StateDir, stateFile))
	labtest.Check(t, err)

	next := lonely(t)
	plantState(t, next, string(crashed))
	c, _ = start(t, next)
	list, err := c.ListRecords(t.Context(), &topoapi.ListRecordsRequest{Service: 300})
	labtest.Check(t, err)
	if records := list.GetRecords(); len(records) != 1 || string(records[0].GetValue()) != "v" {
		t.Errorf("the next life has %v", records)
	}
}

func TestARepeatedPutIsNotAcknowledgedUntilItIsOnDisk(t *testing.T) {
	options := lonely(t)
	c, _ := start(t, options)
	_, err := c.Register(t.Context(), &topoapi.RegisterRequest{Registration: &topoapi.Registration{Service: 300}})
	labtest.Check(t, err)
	put := func(value string) error {
		_, err := c.PutRecord(t.Context(), &topoapi.PutRecordRequest{Service: 300, Key: "k", Value: []byte(value), Permanent: true})
		return err
	}
	labtest.Check(t, put("old"))

	dir := options.Config.StateDir
	labtest.Check(t, os.Rename(dir, dir+".away"))
	if err := put("old"); err != nil {
		t.Errorf("a put of what is on disk wrote again: %v", err)
	}
	for attempt := range 2 {
		if put("new") == nil {
			t.Errorf("attempt %d was acknowledged without a disk", attempt+1)
		}
	}
	labtest.Check(t, os.Rename(dir+".away", dir))
	labtest.Check(t, put("new"))
	stored, err := os.ReadFile(filepath.Join(dir, stateFile))
	if labtest.Check(t, err); !strings.Contains(string(stored), base64.StdEncoding.EncodeToString([]byte("new"))) {
		t.Errorf("the disk has %s", stored)
	}
}

func TestSavesAreMergedAndAFailedOneIsMadeUp(t *testing.T) {
	full := errors.New("disk full")
	writing, outcome := make(chan uint16, 1), make(chan error, 1)
	core, logs := observer.New(zap.InfoLevel)
	s := startSaver(func(state node.State) error {
		writing <- state.Counters.Message
		return <-outcome
	}, zap.New(core))
	saveNumber := func(n uint16) *save { return s.save(node.State{Counters: &olsr.Counters{Message: n}}) }

	saveNumber(1)
	<-writing
	second, third := saveNumber(2), saveNumber(3)
	outcome <- full
	if n := <-writing; n != 3 || second != third {
		t.Errorf("wrote state %d next, want only the last", n)
	}
	outcome <- full
	if <-second.done; !errors.Is(second.err, full) {
		t.Errorf("the caller was told %v", second.err)
	}
	outcome <- nil
	labtest.Check(t, s.Close())
	if n := <-writing; n != 3 || logs.Len() != 1 {
		t.Errorf("wrote state %d at the end, and logged %d lines", n, logs.Len())
	}
}

func TestALogThatNobodyReadsBlocksNothing(t *testing.T) {
	r, w := io.Pipe()
	log, end := NewLogger(w, zap.InfoLevel)
	for range 2 * logBacklog {
		log.Info("line")
	}
	go func() {
		end()
		_ = w.Close()
	}()
	if text, _ := io.ReadAll(r); !strings.Contains(string(text), "log lines were dropped") {
		t.Error("the loss was not logged")
	}
}
