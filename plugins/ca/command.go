package ca

import (
	"context"

	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// The commands for CallPlugin, with the types of their arguments and results, which are JSON.
const (
	CommandInit    = "init"    // Init; Status
	CommandToken   = "token"   // TokenRequest; Token
	CommandEnroll  = "enroll"  // Enroll; Status
	CommandApprove = "approve" // Target; Listing
	CommandDeny    = "deny"    // Target; Listing
	CommandRevoke  = "revoke"  // Target; Listing
	CommandForget  = "forget"  // none; Status
	CommandStatus  = "status"  // none; Status
	CommandList    = "list"    // none; []Listing
	CommandCert    = "cert"    // Target, empty for this node; PEM
	CommandRoot    = "root"    // none; PEM
)

func (p *plugin) Command(ctx context.Context, name string, arguments []byte, reply func([]byte, error)) {
	sdk.Commands{
		CommandInit:    sdk.Func(p.found),
		CommandToken:   sdk.Func(p.token),
		CommandEnroll:  sdk.Later(p.enroll),
		CommandApprove: sdk.Func(p.approve),
		CommandDeny:    sdk.Func(p.deny),
		CommandRevoke:  sdk.Func(p.revoke),
		CommandForget:  sdk.Func(p.forget),
		CommandStatus:  sdk.Getter(p.status),
		CommandList:    sdk.Func(p.list),
		CommandCert:    sdk.Func(p.certificate),
		CommandRoot:    sdk.Func(p.root),
	}.Run(ctx, name, arguments, reply)
}
