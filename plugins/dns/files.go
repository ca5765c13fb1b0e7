package dns

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"syscall"
	"time"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

const (
	// writePause is the least time between two writes of a file.
	writePause = time.Second

	fileHeader = "### this file is overwritten regularly by olsrd-go\n### do not edit\n\n"
	fileFooter = "\n### written by olsrd-go at "
)

// fileWriter keeps the hosts and services files up to date.
type fileWriter struct {
	settings settings
	index    *index
	log      *zap.Logger
	failing  bool
}

// run writes a change at once, and those that follow it together after a pause.
func (w *fileWriter) run(ctx context.Context) {
	if w.settings.HostsFile == "" && w.settings.ServicesFile == "" {
		return
	}
	defer w.write()
	for {
		w.write()
		select {
		case <-ctx.Done():
			return
		case <-time.After(writePause):
		}
		if w.failing {
			continue
		}
		select {
		case <-ctx.Done():
			return
		case <-w.index.changed:
		}
	}
}

func (w *fileWriter) write() {
	winners := w.index.sortedWinners()
	wroteHosts, hostsErr := replace(w.settings.HostsFile, hostsText(winners, w.settings.fileZone()))
	_, servicesErr := replace(w.settings.ServicesFile, servicesText(winners, w.settings.fileZone()))
	err := errors.Join(hostsErr, servicesErr)
	if err != nil && !w.failing {
		w.log.Warn("cannot write a file; will keep trying", zap.Error(err))
	}
	w.failing = err != nil
	if wroteHosts && w.settings.SighupPIDFile != "" {
		if err := hangUp(w.settings.SighupPIDFile); err != nil {
			w.log.Warn("cannot signal the reader of the hosts file", zap.Error(err))
		}
	}
}

// replace writes a file unless it has the text already, which spares a router's flash.
func replace(path string, text []byte) (wrote bool, err error) {
	if path == "" {
		return false, nil
	}
	text = append(text, fileFooter...)
	if old, err := os.ReadFile(path); err == nil && bytes.HasPrefix(old, text) {
		return false, nil
	}
	err = sdk.WriteFile(path, fmt.Appendf(text, "%s\n", time.Now().Format(time.ANSIC)), 0o644)
	return err == nil, err
}

func hangUp(pidFile string) error {
	text, err := os.ReadFile(pidFile)
	if err != nil {
		return err
	}
	// kill(2) would take 0 and below for groups of processes.
	pid, err := strconv.ParseInt(string(bytes.TrimSpace(text)), 10, 32)
	if err != nil || pid <= 1 {
		return fmt.Errorf("%s holds no process ID", pidFile)
	}
	return syscall.Kill(int(pid), syscall.SIGHUP)
}

func hostsText(winners []*claim, zone string) []byte {
	text := []byte(fileHeader + "127.0.0.1\tlocalhost\n::1\t\tlocalhost\n\n")
	// A reader takes an address's first name for its reverse lookups.
	for _, primary := range []bool{true, false} {
		for _, c := range winners {
			if c.Primary != primary {
				continue
			}
			comment := c.origin.String()
			if c.source == SourceLocal {
				comment = "myself"
			}
			for _, addr := range c.addresses() {
				text = fmt.Appendf(text, "%s\t%s\t# %s\n", addr, qualified(c.Name, zone), comment)
			}
		}
	}
	return text
}

func servicesText(winners []*claim, zone string) []byte {
	text := []byte(fileHeader)
	for _, c := range winners {
		switch {
		case c.Service == "":
		case c.source == SourceLocal:
			text = fmt.Appendf(text, "%s\t# my own service\n", c.serviceLine(c.hostText(zone)))
		default:
			text = fmt.Appendf(text, "%s\t\t#%s\n", c.serviceLine(c.hostText(zone)), c.origin)
		}
	}
	return text
}
