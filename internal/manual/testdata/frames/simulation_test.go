package main

import (
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/netjson"
	"github.com/olsrd-go/olsrd-go/internal/sim"
	"github.com/olsrd-go/olsrd-go/plugins/router"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

func TestSimulation(t *testing.T) {
	ctx, seed, myPlugin := t.Context(), uint64(1), plugin
	// Example from docs/simulation.md: sim.New(
	if err != nil || status == nil || !w.Routed() {
		t.Errorf("the mesh has not healed: %v (%v)", status, err)
	}
}
