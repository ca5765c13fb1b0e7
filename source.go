// Package olsrdgo holds the source that a third party's plugin is built from, so
// that 'olsrd-go plugin new' needs neither a clone nor a published module. The
// SDK itself is in topoapi/sdk.
package olsrdgo

import "embed"

// SDK has topoapi, the router and the test kit, with all that they import.
//
//go:embed go.mod go.sum
//go:embed topoapi/*.go topoapi/pki/*.go topoapi/proto topoapi/sdk
//go:embed plugins/router/*.go plugins/router/paths
//go:embed olsr buckets/*.go buckets/internal
//go:embed internal/netjson internal/node internal/permit internal/sim/*.go internal/textfile
var SDK embed.FS
