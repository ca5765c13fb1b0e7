package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"

	"github.com/spf13/cobra"

	"github.com/olsrd-go/olsrd-go/internal/dissect"
	"github.com/olsrd-go/olsrd-go/internal/pcap"
)

// decoder prints the OLSR packets of a capture.
type decoder struct {
	*printer
	count uint32
}

func newDecodeCommand(*globals) *cobra.Command {
	var d decoder
	var iface string
	cmd := &cobra.Command{
		Use:   "decode {FILE.pcap | --interface NAME}",
		Short: "Print the OLSR packets in a capture, or on an interface",
		Long:  "Print the OLSR packets in a pcap or pcapng file (- for standard input), or live from an interface.",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 1 || (len(args) == 1) == (iface != "") {
				return errors.New("name one capture file, or else an interface")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			switch {
			case iface != "":
				return d.live(cmd.Context(), iface)
			case args[0] == "-":
				return d.stream("standard input", cmd.InOrStdin())
			}
			return d.file(args[0])
		},
	}
	d.printer = newPrinter(cmd)
	cmd.Flags().StringVarP(&iface, "interface", "i", "", "capture on the interface with this `NAME`")
	cmd.Flags().Func("count", "end after `N` packets", numberFlag(&d.count, 1, math.MaxUint32))
	return cmd
}

func (d *decoder) live(ctx context.Context, iface string) error {
	capture, err := pcap.Listen(iface)
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	context.AfterFunc(ctx, func() { _ = capture.Close() })
	return d.print(iface, capture)
}

func (d *decoder) file(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return fmt.Errorf("%w; name a capture file, or use --interface", err)
	}
	defer func() { _ = file.Close() }()
	return d.stream(path, file)
}

func (d *decoder) stream(name string, in io.Reader) error {
	reader, err := pcap.NewReader(in)
	if errors.Is(err, pcap.ErrFormat) {
		return fmt.Errorf("%s: %w; make one with 'tcpdump -w FILE udp port 698'", name, err)
	} else if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return d.print(name, reader)
}

func (d *decoder) print(name string, source dissect.Source) error {
	var printed uint32
	for packet, err := range dissect.Packets(source) {
		if d.cmd.Context().Err() != nil {
			return nil
		}
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		if d.json {
			err = d.encode(packet, "")
		} else {
			_, err = fmt.Fprint(d.cmd.OutOrStdout(), packet)
		}
		if printed++; err != nil || printed == d.count {
			return err
		}
	}
	if printed == 0 {
		fmt.Fprintf(d.cmd.ErrOrStderr(), "olsrd-go: %s holds no OLSR packets (UDP port 698)\n", name)
	}
	return nil
}
