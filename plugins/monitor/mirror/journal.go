package mirror

import (
	"strings"
	"time"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// MaxNotes is how many events a Mirror remembers.
const MaxNotes = 200

// Note tells of one event in words.
type Note struct {
	// Serial counts a Mirror's notes from 1.
	Serial uint64
	Time   time.Time
	// Node is the main address of the node that Text is about, or empty for this one.
	Node, Text string
	// Bad marks a loss or a fault.
	Bad bool
}

type journal struct {
	notes  []Note
	serial uint64
}

func (j *journal) add(now time.Time, note Note) {
	if note.Text == "" {
		return
	}
	j.serial++
	note.Serial, note.Time = j.serial, now
	j.notes = append(j.notes[max(len(j.notes)+1-MaxNotes, 0):], note)
}

// describe tells what an event is about to change. The text is empty if that is
// not worth a reader's time.
func (t *tables) describe(event *topoapi.Event) Note {
	link, prefix, plugin := event.GetLink(), event.GetPrefix(), event.GetPlugin()
	switch event.GetKind() {
	case topoapi.EventLinkSymmetric:
		return Note{Node: link.GetNeighbor(), Text: "link up on " + link.GetInterface()}
	case topoapi.EventLinkLost:
		return Note{Node: link.GetNeighbor(), Text: "link lost on " + link.GetInterface(), Bad: true}
	case topoapi.EventMPRChosen:
		return Note{Node: event.GetNeighbor().GetAddress(), Text: "chosen as a relay"}
	case topoapi.EventMPRDropped:
		return Note{Node: event.GetNeighbor().GetAddress(), Text: "no longer a relay"}
	case topoapi.EventPrefixAdded:
		return Note{Node: prefix.GetOriginator(), Text: "announces " + prefix.GetPrefix()}
	case topoapi.EventPrefixRemoved:
		return Note{Node: prefix.GetOriginator(), Text: "withdrew " + prefix.GetPrefix(), Bad: true}
	case topoapi.EventPluginState:
		return Note{Text: "plugin " + plugin.GetName() + ": " + Word(plugin.GetState()), Bad: plugin.GetState() == topoapi.PluginState_PLUGIN_STATE_BACKOFF}
	case topoapi.EventWarning:
		return Note{Text: event.GetWarning(), Bad: true}
	case topoapi.EventTopologyChanged:
		return describeEdges(t.Originator(event.GetOriginator().GetAddress()), event.GetOriginator())
	case topoapi.EventRouteRemoved:
		if old := t.routes[Prefix(event.GetRoute().GetDestination())]; old != nil && old == t.RouteTo(old.GetOriginator()) {
			return Note{Node: old.GetOriginator(), Text: "out of reach", Bad: true}
		}
	default:
	}
	return Note{}
}

func describeEdges(before, after *topoapi.Originator) Note {
	note := Note{Node: after.GetAddress()}
	lost, gained := edgesOnlyIn(before, after), edgesOnlyIn(after, before)
	switch {
	case before == nil && gained != "":
		note.Text = "joined"
	case lost != "" && gained != "":
		note.Text, note.Bad = "lost "+lost+"; linked to "+gained, true
	case lost != "":
		note.Text, note.Bad = "lost "+lost, true
	case gained != "":
		note.Text = "linked to " + gained
	}
	return note
}

// edgesOnlyIn names the first few neighbours that a lists and b does not.
func edgesOnlyIn(a, b *topoapi.Originator) string {
	const most = 3
	var neighbors []string
	for _, edge := range a.GetEdges() {
		if edgeTo(b, edge.GetNeighbor()) != nil {
			continue
		}
		if len(neighbors) == most {
			return strings.Join(neighbors, ", ") + " and others"
		}
		neighbors = append(neighbors, edge.GetNeighbor())
	}
	return strings.Join(neighbors, ", ")
}
