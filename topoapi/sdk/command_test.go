package sdk_test

import (
	"context"
	"errors"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

func TestCommands(t *testing.T) {
	commands := sdk.Commands{
		"double": sdk.Func(func(_ context.Context, n int) (int, error) { return 2 * n, nil }),
		"fail":   sdk.Action(func(context.Context, sdk.None) error { return errors.New("not now") }),
		"greet":  sdk.Func(func(_ context.Context, to struct{ Name string }) (string, error) { return to.Name, nil }),
		"miss":   sdk.Action(func(context.Context, sdk.None) error { return status.Error(codes.NotFound, "none") }),
		"name":   sdk.Getter(func() string { return "ada" }),
	}
	for _, c := range []struct {
		name, arguments string
		code            codes.Code
		want            string
	}{
		{"double", "21", codes.OK, "42"},
		{"double", "", codes.OK, "0"},
		{"double", "two", codes.InvalidArgument, "unreadable"},
		{"name", "{}", codes.OK, `"ada"`},
		{"greet", `{"whom": "bob"}`, codes.InvalidArgument, `"whom"`},
		{"fail", "", codes.FailedPrecondition, "not now"},
		{"miss", "", codes.NotFound, "none"},
		{"triple", "1", codes.Unimplemented, "double, fail, greet, miss, name"},
	} {
		replies := 0
		commands.Run(t.Context(), c.name, []byte(c.arguments), func(result []byte, err error) {
			replies++
			if got := string(result) + status.Convert(err).Message(); status.Code(err) != c.code || !strings.Contains(got, c.want) {
				t.Errorf("%s %s gave %q and %v, want %q and %v", c.name, c.arguments, got, status.Code(err), c.want, c.code)
			}
		})
		if replies != 1 {
			t.Errorf("%s %s got %d replies", c.name, c.arguments, replies)
		}
	}
}
