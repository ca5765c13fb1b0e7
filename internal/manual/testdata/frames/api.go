package main

import (
	"context"
	"fmt"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

func attach(ctx context.Context) error {
	// Example from docs/api.md: topoapi.Dial(
	return nil
}
