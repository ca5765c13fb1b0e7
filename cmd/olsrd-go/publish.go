package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/olsrd-go/olsrd-go/buckets"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

// publication is what one publish command sends.
type publication struct {
	service  uint32
	priority topoapi.Priority
	hopLimit uint32
	code     uint32
	key      string
	delete   bool
	signed   bool
	to       string
	data     []byte
}

func newPublishCommand(g *globals) *cobra.Command {
	var pub publication
	cmd := &cobra.Command{
		Use:   "publish SERVICE [FILE]",
		Short: "Send data into the mesh",
		Long: "Send FILE, or standard input, to the subscribers of a service: flooded once, as a\n" +
			"record with --key, or to one node with --to. SERVICE is a number from 1 to 65535;\n" +
			"those under 256 belong to the bundled plugins.",
		Example: "  echo hello | olsrd-go publish 300 --priority gold --ttl 2\n" +
			"  olsrd-go publish 300 motd.txt --key motd\n" +
			"  olsrd-go publish 300 --key motd --delete\n" +
			"  olsrd-go publish 300 photo.jpg --to 10.0.0.7",
		Args: cobra.RangeArgs(1, 2),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if pub.service, err = parseService(args[0]); err != nil {
				return err
			}
			if err := pub.check(cmd.Flags(), args[1:]); err != nil {
				return err
			}
			return g.withClient(cmd.Context(), func(ctx context.Context, c *topoapi.Client) (err error) {
				if !pub.delete {
					if pub.data, err = readPayload(cmd, args[1:]); err != nil {
						return err
					}
				}
				return pub.send(ctx, c)
			})
		},
	}
	flags := cmd.Flags()
	flags.Func("priority", "the `CLASS`: normal, bronze, silver, gold or platinum (default: by the service's ID)", pub.setPriority)
	flags.Func("ttl", "reach only nodes within this many `HOPS`", numberFlag(&pub.hopLimit, 1, math.MaxUint8))
	flags.Func("code", "a `NUMBER` that tells the service's flows apart", numberFlag(&pub.code, 0, math.MaxUint16))
	flags.StringVar(&pub.key, "key", "", "put the record with this `KEY`, which stays until it is deleted")
	flags.BoolVar(&pub.delete, "delete", false, "delete the record that --key names")
	flags.BoolVar(&pub.signed, "sign", false, "sign the data with this node's key, or fail if it has no valid certificate")
	flags.StringVar(&pub.to, "to", "", "send to the node with this main `ADDRESS`, and wait until it has the data")
	return cmd
}

func (pub *publication) setPriority(name string) error {
	pub.priority = topoapi.Priority(topoapi.Priority_value["PRIORITY_"+strings.ToUpper(name)])
	if pub.priority == topoapi.Priority_PRIORITY_UNSPECIFIED {
		return errors.New("use normal, bronze, silver, gold or platinum")
	}
	return nil
}

// check refuses flags that would have no effect, or an unintended one.
func (pub *publication) check(flags *pflag.FlagSet, files []string) error {
	switch {
	case flags.Changed("key") && pub.key == "":
		return errors.New("--key is empty; give the record a name")
	case flags.Changed("to") && pub.to == "":
		return errors.New("--to is empty; give a node's main address")
	case pub.delete && pub.key == "":
		return errors.New("--delete needs --key to name the record")
	case pub.delete && len(files) > 0:
		return errors.New("--delete sends no data; leave out the file")
	case pub.key != "" && (pub.to != "" || pub.hopLimit != 0):
		return errors.New("a record reaches every node; leave out --key, or else --to and --ttl")
	case pub.key != "" && pub.code != 0:
		return errors.New("a record has no data code; leave out --code, or else --key")
	case pub.to != "" && pub.signed:
		return errors.New("data for one node cannot be signed; leave out --sign, or else --to")
	case pub.to != "" && pub.hopLimit != 0:
		return errors.New("data for one node goes as far as that node; leave out --ttl, or else --to")
	}
	return nil
}

func (pub *publication) send(ctx context.Context, c *topoapi.Client) error {
	registration := &topoapi.Registration{Service: pub.service, Priority: pub.priority, HopLimit: pub.hopLimit, Signed: pub.signed}
	if _, err := c.Register(ctx, &topoapi.RegisterRequest{Registration: registration}); err != nil {
		return err
	}
	// The daemon may notice a closed connection only after the next command has
	// asked for the service.
	defer func() { _, _ = c.Unregister(ctx, &topoapi.UnregisterRequest{Service: pub.service}) }()

	var err error
	switch {
	case pub.delete:
		_, err = c.DeleteRecord(ctx, &topoapi.DeleteRecordRequest{Service: pub.service, Key: pub.key})
	case pub.key != "":
		_, err = c.PutRecord(ctx, &topoapi.PutRecordRequest{Service: pub.service, Key: pub.key, Value: pub.data, Permanent: true})
	case pub.to != "":
		err = pub.deliver(ctx, c)
	default:
		_, err = c.Publish(ctx, &topoapi.PublishRequest{Service: pub.service, Payload: pub.data, Code: pub.code})
	}
	return err
}

// deliver sends only once its watch stands, so that it cannot miss the outcome.
func (pub *publication) deliver(ctx context.Context, c *topoapi.Client) error {
	var sent *topoapi.SendResponse
	watch := &topoapi.WatchRequest{Kinds: []topoapi.EventKind{topoapi.EventDelivery}}
	for event, err := range c.Events(ctx, watch) {
		if err == nil && sent == nil {
			sent, err = c.Send(ctx, &topoapi.SendRequest{Service: pub.service, To: pub.to, Payload: pub.data, Code: pub.code})
		}
		if err != nil {
			return err
		}
		if outcome := event.GetDelivery(); outcome != nil && outcome.Id == sent.Id {
			if outcome.Error != "" {
				return fmt.Errorf("not delivered to %s: %s", pub.to, outcome.Error)
			}
			break
		}
	}
	return nil
}

// readPayload reads the one file, or else standard input. It gives up when the
// command is interrupted, although the read itself cannot be.
func readPayload(cmd *cobra.Command, files []string) ([]byte, error) {
	in, name := cmd.InOrStdin(), "the input"
	if len(files) > 0 && files[0] != "-" {
		file, err := os.Open(files[0])
		if err != nil {
			return nil, fmt.Errorf("%w; to publish text, pipe it in: echo TEXT | olsrd-go publish SERVICE", err)
		}
		defer func() { _ = file.Close() }()
		in, name = file, files[0]
	}
	var data []byte
	done := make(chan error, 1)
	go func() {
		var err error
		data, err = io.ReadAll(io.LimitReader(in, buckets.MaxPayload+1))
		done <- err
	}()
	select {
	case <-cmd.Context().Done():
		return nil, errors.New("interrupted; nothing was published")
	case err := <-done:
		if len(data) > buckets.MaxPayload {
			err = cmp.Or(err, fmt.Errorf("%s is larger than %d bytes, the most that one payload holds; split it", name, buckets.MaxPayload))
		}
		return data, err
	}
}

func parseService(text string) (service uint32, err error) {
	if err := numberFlag(&service, 1, math.MaxUint16)(text); err != nil {
		return 0, fmt.Errorf("%q is not a service: %w", text, err)
	}
	return service, nil
}

// numberFlag parses a decimal number from low to high into dst.
func numberFlag(dst *uint32, low, high uint64) func(string) error {
	return func(text string) error {
		n, err := strconv.ParseUint(text, 10, 32)
		if err != nil || n < low || n > high {
			return fmt.Errorf("use a number from %d to %d", low, high)
		}
		*dst = uint32(n)
		return nil
	}
}
