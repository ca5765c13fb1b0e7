package main

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

func newWatchCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "watch [EVENT...]",
		Short: "Print the present state, then each change",
		Long: "Print the present state, then each change, until interrupted.\n\n" +
			"An EVENT is one of these, or the first word of several, such as link:\n\n" + eventList(),
		Example:   "  olsrd-go watch link route\n  olsrd-go watch mpr-chosen --json",
		ValidArgs: eventNames(),
	}
	p := newPrinter(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		kinds, err := parseEvents(args)
		if err != nil {
			return err
		}
		return g.withClient(cmd.Context(), func(ctx context.Context, c *topoapi.Client) error {
			return watchEvents(ctx, c, p, kinds)
		})
	}
	return cmd
}

func watchEvents(ctx context.Context, c *topoapi.Client, p *printer, kinds []topoapi.EventKind) error {
	for event, err := range c.Events(ctx, &topoapi.WatchRequest{Kinds: kinds}) {
		if ctx.Err() != nil {
			break
		}
		if err != nil {
			return err
		}
		now, fields := time.Now(), eventObject(event)
		detail := fields[1:].flatten()
		text := fmt.Sprint(now.Format("15:04:05.000 "), word(event.Kind), " ", detail)
		if err := p.line(append(object{{"time", now}}, fields...), strings.TrimSpace(text)); err != nil {
			return err
		}
	}
	return nil
}

func eventObject(event *topoapi.Event) object {
	route := event.GetRoute()
	if route == nil {
		return objectOf(event)
	}
	// The event comes before the kernel has answered, so this would always be false.
	fields := slices.DeleteFunc(objectOf(route), func(m member) bool { return m.key == "installed" })
	return object{{"kind", word(event.Kind)}, {"route", fields}}
}

func eventKinds() (kinds []topoapi.EventKind) {
	for _, number := range slices.Sorted(maps.Keys(topoapi.EventKind_name))[1:] {
		kinds = append(kinds, topoapi.EventKind(number))
	}
	return kinds
}

func eventNames() (names []string) {
	for _, kind := range eventKinds() {
		names = append(names, word(kind))
	}
	return names
}

func eventList() string {
	var lines []string
	for names := range slices.Chunk(eventNames(), 4) {
		lines = append(lines, "  "+strings.Join(names, " "))
	}
	return strings.Join(lines, "\n")
}

// parseEvents also takes a group in the plural, as show spells its tables.
func parseEvents(names []string) (kinds []topoapi.EventKind, err error) {
	for _, name := range names {
		group := strings.ReplaceAll(strings.ToLower(name), "-", "_")
		matches := slices.DeleteFunc(eventKinds(), func(kind topoapi.EventKind) bool {
			words := word(kind) + "_"
			return !strings.HasPrefix(words, group+"_") && !strings.HasPrefix(words, strings.TrimSuffix(group, "s")+"_")
		})
		if len(matches) == 0 {
			return nil, fmt.Errorf("there is no event %q; use one of these, or its first word:\n%s", name, eventList())
		}
		kinds = append(kinds, matches...)
	}
	slices.Sort(kinds)
	return slices.Compact(kinds), nil
}
