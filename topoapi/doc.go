// Package topoapi is the event API of olsrd-go: the gRPC service through which
// plugins and tools watch a node and command it.
//
// A tool attaches with [Dial]. A plugin is written with package sdk. Other
// languages generate their clients from the files under proto/.
package topoapi

//go:generate go run github.com/bufbuild/buf/cmd/buf@v1.75.0 generate
