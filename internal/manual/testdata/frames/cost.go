package main

import "github.com/olsrd-go/olsrd-go/topoapi"

// Example from docs/writing-plugins.md: func cost(
