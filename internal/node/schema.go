package node

import (
	"context"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/olsrd-go/olsrd-go/topoapi"
)

// GetSchema returns the descriptors that this daemon was built with.
func (*Session) GetSchema(context.Context, *topoapi.GetSchemaRequest) (*topoapi.GetSchemaResponse, error) {
	var response topoapi.GetSchemaResponse
	for _, file := range withImports(topoapi.File_olsrd_v1_node_proto, map[string]bool{}) {
		data, err := proto.Marshal(protodesc.ToFileDescriptorProto(file))
		if err != nil {
			return nil, err
		}
		response.Files = append(response.Files, data)
	}
	return &response, nil
}

// withImports lists a file after all that it imports, leaving out those seen before.
func withImports(file protoreflect.FileDescriptor, seen map[string]bool) (files []protoreflect.FileDescriptor) {
	if seen[file.Path()] {
		return nil
	}
	seen[file.Path()] = true
	for i := range file.Imports().Len() {
		files = append(files, withImports(file.Imports().Get(i).FileDescriptor, seen)...)
	}
	return append(files, file)
}
