package node

import (
	"context"

	"github.com/olsrd-go/olsrd-go/olsr"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

const maxWarning = 1024

// Warn passes a client's warning on as the engine's are.
func (s *Session) Warn(_ context.Context, req *topoapi.WarnRequest) (*topoapi.WarnResponse, error) {
	if size := len(req.GetText()); size == 0 || size > maxWarning {
		return nil, invalid("a warning needs a text of 1 to %d bytes", maxWarning)
	}
	s.node.announceEngineEvent(&olsr.Event{Kind: olsr.Warning, Text: s.owner.Name + ": " + req.GetText()})
	s.node.dispatch()
	return &topoapi.WarnResponse{}, nil
}
