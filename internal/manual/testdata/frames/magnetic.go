package main

import (
	"bytes"
	"context"

	"github.com/olsrd-go/olsrd-go/plugins/magnetic"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

func shout(ctx context.Context, node *topoapi.Client) (magnetic.Reply, error) {
	// Example from plugins/magnetic/README.md: magnetic.NewClient(
	return reply, err
}
