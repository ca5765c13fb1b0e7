// Package permit holds a third party's plugin to the needs that it declared. The
// daemon and the simulator ask it alike.
package permit

import (
	"fmt"
	"path"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/descriptorpb"

	"github.com/olsrd-go/olsrd-go/topoapi"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
)

// Check returns a gRPC status if a plugin with these needs may not make a call
// of NodeService. A call that no need covers is refused, so a new one is closed
// until it is listed here.
func Check(needs *topoapi.Needs, method string, request any) error {
	method = path.Base(method)
	need, declared := needFor(needs, method, request)
	switch {
	case declared:
		return nil
	case need == "":
		return status.Errorf(codes.PermissionDenied, "%s is closed to installed plugins", method)
	}
	return status.Errorf(codes.PermissionDenied, "%s needs %q, which the plugin's manifest does not declare", method, need)
}

func needFor(needs *topoapi.Needs, method string, request any) (need string, declared bool) {
	switch r := request.(type) {
	case *topoapi.GetSchemaRequest, *topoapi.WarnRequest:
		return "", true
	case *topoapi.WatchRequest:
		return "watch", needs.GetWatch() || onlyOwnEvents(r)
	case *topoapi.RegisterRequest:
		if r.GetRegistration().GetSigned() && !needs.GetSign() {
			return "sign", false
		}
		return publishing(needs, r.GetRegistration().GetService())
	case *topoapi.UnregisterRequest, *topoapi.PublishRequest, *topoapi.SetPayloadRequest,
		*topoapi.PutRecordRequest, *topoapi.DeleteRecordRequest, *topoapi.SendRequest:
		return publishing(needs, r.(interface{ GetService() uint32 }).GetService())
	case *topoapi.SendMessageRequest:
		return fmt.Sprint("send_messages ", r.GetType()), slices.Contains(needs.GetSendMessages(), r.GetType())
	case *topoapi.SetLinkCostsRequest:
		if r.GetUnwilling() && !needs.GetControlLinks() {
			return "control_links", false
		}
		return "set_costs", needs.GetSetCosts()
	case *topoapi.SetRoutesRequest:
		if r.GetOverlay() {
			return "overlay_routes", needs.GetOverlayRoutes()
		}
		return "set_routes", needs.GetSetRoutes()
	case *topoapi.ForceLinkRequest, *topoapi.AdmitRequest, *topoapi.SetWillingnessRequest,
		*topoapi.SetCrossingsRequest, *topoapi.ReportDecisionRequest:
		return "control_links", needs.GetControlLinks()
	case *topoapi.AnnouncePrefixRequest, *topoapi.WithdrawPrefixRequest:
		return "announce_prefixes", needs.GetAnnouncePrefixes()
	case *topoapi.ProveRequest:
		return "sign", needs.GetSign()
	}
	if OnlyReads(method) {
		return "watch", needs.GetWatch()
	}
	return "", false
}

func publishing(needs *topoapi.Needs, service uint32) (need string, declared bool) {
	return fmt.Sprint("publish ", service), slices.Contains(needs.GetPublish(), service)
}

func onlyOwnEvents(watch *topoapi.WatchRequest) bool {
	own := sdk.NoEvents().GetKinds()
	return len(watch.GetKinds()) > 0 && !slices.ContainsFunc(watch.GetKinds(), func(kind topoapi.EventKind) bool {
		return !slices.Contains(own, kind)
	})
}

// OnlyReads reports whether a method of NodeService is marked as having no side effects.
func OnlyReads(method string) bool {
	service := topoapi.File_olsrd_v1_node_proto.Services().ByName("NodeService")
	options, _ := service.Methods().ByName(protoreflect.Name(method)).Options().(*descriptorpb.MethodOptions)
	return options.GetIdempotencyLevel() == descriptorpb.MethodOptions_NO_SIDE_EFFECTS
}
