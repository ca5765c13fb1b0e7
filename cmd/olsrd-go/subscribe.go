package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// subscriber prints what arrives for one service.
type subscriber struct {
	*printer
	service        uint32
	raw, verified  bool
	count, printed uint32
	// known holds the records that were printed, and unconfirmed those that the
	// current snapshot has not listed yet. So a snapshot prints only what changed.
	known, unconfirmed map[recordName][sha256.Size]byte
}

type recordName struct{ origin, key string }

func newSubscribeCommand(g *globals) *cobra.Command {
	s := &subscriber{known: map[recordName][sha256.Size]byte{}}
	cmd := &cobra.Command{
		Use:     "subscribe SERVICE",
		Short:   "Print a service's records, then the data that arrives for it",
		Example: "  olsrd-go subscribe 300\n  olsrd-go subscribe 300 --count 1 --raw > photo.jpg",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if s.service, err = parseService(args[0]); err != nil {
				return err
			}
			if s.raw && s.json {
				return errors.New("use --raw or --json, not both")
			}
			return g.withClient(cmd.Context(), s.run)
		},
	}
	s.printer = newPrinter(cmd)
	cmd.Flags().Func("count", "end after `N` items", numberFlag(&s.count, 1, math.MaxUint32))
	cmd.Flags().BoolVar(&s.raw, "raw", false, "print the payloads' bytes and nothing else")
	cmd.Flags().BoolVar(&s.verified, "verified", false, "leave out data that its origin did not sign")
	return cmd
}

func (s *subscriber) run(ctx context.Context, c *topoapi.Client) error {
	watch := &topoapi.WatchRequest{
		Services:     []uint32{s.service},
		VerifiedOnly: s.verified,
		Kinds: []topoapi.EventKind{
			topoapi.EventBucketReceived,
			topoapi.EventRecordChanged,
			topoapi.EventRecordDeleted,
		},
	}
	for event, err := range c.Events(ctx, watch) {
		if ctx.Err() != nil {
			break
		}
		if err == nil {
			err = s.handle(event)
		}
		if err != nil || s.finished() {
			return err
		}
	}
	if s.count > 0 {
		return fmt.Errorf("interrupted after %d of %d items", s.printed, s.count)
	}
	return nil
}

func (s *subscriber) finished() bool { return s.count > 0 && s.printed >= s.count }

func (s *subscriber) handle(event *topoapi.Event) error {
	switch event.Kind {
	case topoapi.EventSnapshotBegin:
		s.unconfirmed = maps.Clone(s.known)
		if event.GetLagged() {
			fmt.Fprintln(s.cmd.ErrOrStderr(), "olsrd-go: warning: the output was read too slowly, and some data may have been missed")
		}
	case topoapi.EventSnapshotEnd:
		return s.deleteUnconfirmed()
	case topoapi.EventBucketReceived:
		return s.printBucket(event.GetBucket())
	case topoapi.EventRecordChanged:
		return s.putRecord(event.GetRecord())
	case topoapi.EventRecordDeleted:
		return s.deleteRecord(recordName{event.GetRecord().GetOrigin(), event.GetRecord().GetKey()})
	}
	return nil
}

func (s *subscriber) printBucket(b *topoapi.Bucket) error {
	kind := "update"
	if b.GetUnicast() {
		kind = "unicast"
	}
	label := b.GetOrigin() + " " + kind
	if b.GetCode() != 0 {
		label += fmt.Sprintf(" code %d", b.GetCode())
	}
	return s.print(kind, objectOf(b), label+verifiedMark(b.GetVerified())+": "+dataText(b.GetPayload()), b.GetPayload())
}

func verifiedMark(verified bool) string {
	if verified {
		return " (verified)"
	}
	return ""
}

func (s *subscriber) putRecord(r *topoapi.Record) error {
	name, digest := recordName{r.GetOrigin(), r.GetKey()}, sha256.Sum256(append(fmt.Append(nil, r.GetVerified()), r.GetValue()...))
	unchanged := s.unconfirmed[name] == digest
	delete(s.unconfirmed, name)
	if s.known[name] = digest; unchanged {
		return nil
	}
	return s.print("record", objectOf(r), fmt.Sprintf("%s record %q%s: %s", name.origin, name.key, verifiedMark(r.GetVerified()), dataText(r.GetValue())), r.GetValue())
}

func (s *subscriber) deleteRecord(name recordName) error {
	if delete(s.known, name); s.raw {
		return nil
	}
	fields := object{{"service", s.service}, {"origin", name.origin}, {"key", name.key}}
	return s.print("deleted", fields, fmt.Sprintf("%s deleted %q", name.origin, name.key), nil)
}

func (s *subscriber) deleteUnconfirmed() error {
	gone := slices.SortedFunc(maps.Keys(s.unconfirmed), func(a, b recordName) int {
		return strings.Compare(a.origin+" "+a.key, b.origin+" "+b.key)
	})
	s.unconfirmed = nil
	for _, name := range gone {
		if err := s.deleteRecord(name); err != nil || s.finished() {
			return err
		}
	}
	return nil
}

func (s *subscriber) print(kind string, fields object, text string, payload []byte) error {
	s.printed++
	if s.raw {
		_, err := s.cmd.OutOrStdout().Write(payload)
		return err
	}
	return s.line(append(object{{"kind", kind}}, fields...), text)
}
