package main

import (
	"testing"

	"github.com/olsrd-go/olsrd-go/topoapi/sdk/meshtest"
)

// Example from docs/writing-plugins.md: meshtest.New(
