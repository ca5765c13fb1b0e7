package ca

import (
	"context"
	"encoding/json"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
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
	switch name {
	case CommandInit:
		reply(call(ctx, arguments, p.found))
	case CommandToken:
		reply(call(ctx, arguments, p.token))
	case CommandEnroll:
		if args, err := parseArguments[Enroll](arguments); err != nil {
			reply(nil, err)
		} else {
			p.enroll(ctx, args, func(s Status, err error) { reply(result(s, err)) })
		}
	case CommandApprove:
		reply(call(ctx, arguments, p.approve))
	case CommandDeny:
		reply(call(ctx, arguments, p.deny))
	case CommandRevoke:
		reply(call(ctx, arguments, p.revoke))
	case CommandForget:
		reply(call(ctx, arguments, p.forget))
	case CommandStatus:
		reply(result(p.status(), nil))
	case CommandList:
		reply(call(ctx, arguments, p.list))
	case CommandCert:
		reply(call(ctx, arguments, p.certificate))
	case CommandRoot:
		reply(call(ctx, arguments, p.root))
	default:
		reply(nil, status.Errorf(codes.Unimplemented, "the ca plugin has no command %q; 'olsrd-go ca --help' lists them", name))
	}
}

func call[Args, Result any](ctx context.Context, arguments []byte, command func(context.Context, Args) (Result, error)) ([]byte, error) {
	args, err := parseArguments[Args](arguments)
	if err != nil {
		return nil, err
	}
	return result(command(ctx, args))
}

func parseArguments[Args any](arguments []byte) (args Args, err error) {
	if len(arguments) == 0 {
		return args, nil
	}
	if err := json.Unmarshal(arguments, &args); err != nil {
		return args, status.Errorf(codes.InvalidArgument, "the arguments are unreadable: %v", err)
	}
	return args, nil
}

func result[Result any](r Result, err error) ([]byte, error) {
	if err != nil {
		return nil, status.Error(codes.FailedPrecondition, err.Error())
	}
	return encode(r), nil
}
