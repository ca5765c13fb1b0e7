package sdk

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// Commands are a [Commander]'s commands by name, for arguments and results in JSON.
type Commands map[string]Command

// Command is made by [Func], [Action], [Getter] or [Later].
type Command func(ctx context.Context, arguments []byte, reply func(result []byte, err error))

// None stands for the arguments or the result of a command that has none.
type None struct{}

// UnmarshalJSON ignores whatever it is given.
func (*None) UnmarshalJSON([]byte) error { return nil }

// Run carries out the named command, or refuses with the names of all.
func (c Commands) Run(ctx context.Context, name string, arguments []byte, reply func(result []byte, err error)) {
	if command, ok := c[name]; ok {
		command(ctx, arguments, reply)
		return
	}
	names := strings.Join(slices.Sorted(maps.Keys(c)), ", ")
	reply(nil, status.Errorf(codes.Unimplemented, "the plugin has no command %q; use one of: %s", name, names))
}

// Later makes a command that may answer from a later event or timer. Missing
// arguments read as the zero value, and unknown fields are refused. An error that
// is no gRPC status becomes FailedPrecondition.
func Later[Args, Result any](f func(ctx context.Context, args Args, answer func(Result, error))) Command {
	return func(ctx context.Context, arguments []byte, reply func([]byte, error)) {
		var args Args
		decoder := json.NewDecoder(bytes.NewReader(arguments))
		decoder.DisallowUnknownFields()
		if err := decoder.Decode(&args); err != nil && !errors.Is(err, io.EOF) {
			reply(nil, status.Errorf(codes.InvalidArgument, "the arguments are unreadable: %v", err))
			return
		}
		f(ctx, args, func(result Result, err error) {
			switch _, isStatus := status.FromError(err); {
			case err == nil:
				reply(json.Marshal(result))
			case isStatus:
				reply(nil, err)
			default:
				reply(nil, refusal{err})
			}
		})
	}
}

// refusal gives an error a gRPC status.
type refusal struct{ error }

func (r refusal) Unwrap() error { return r.error }

func (r refusal) GRPCStatus() *status.Status { return status.New(codes.FailedPrecondition, r.Error()) }

// Func makes a command that answers at once.
func Func[Args, Result any](f func(context.Context, Args) (Result, error)) Command {
	return Later(func(ctx context.Context, args Args, answer func(Result, error)) { answer(f(ctx, args)) })
}

// Action makes a command without a result.
func Action[Args any](f func(context.Context, Args) error) Command {
	return Func(func(ctx context.Context, args Args) (None, error) { return None{}, f(ctx, args) })
}

// Getter makes a command without arguments, which cannot fail.
func Getter[Result any](f func() Result) Command {
	return Func(func(context.Context, None) (Result, error) { return f(), nil })
}

// Call runs a command of a plugin on the node, with arguments and result in JSON.
func Call[Result, Args any](ctx context.Context, node topoapi.NodeServiceClient, plugin, command string, args Args) (result Result, err error) {
	arguments, err := json.Marshal(args)
	if err != nil {
		return result, err
	}
	response, err := node.CallPlugin(ctx, &topoapi.CallPluginRequest{Plugin: plugin, Command: command, Arguments: arguments})
	if err != nil || len(response.GetResult()) == 0 {
		return result, err
	}
	err = json.Unmarshal(response.GetResult(), &result)
	return result, err
}
