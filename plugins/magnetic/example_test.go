package magnetic_test

import (
	"bytes"
	"context"
	"fmt"
	"log"

	"github.com/olsrd-go/olsrd-go/plugins/magnetic"
	"github.com/olsrd-go/olsrd-go/topoapi"
)

func ExampleClient_Serve() {
	ctx := context.Background()
	node, err := topoapi.Dial(ctx, topoapi.DefaultSocket())
	if err != nil {
		log.Fatal(err)
	}
	log.Fatal(magnetic.NewClient(node).Serve(ctx, magnetic.Offer{Service: "shout(language=en)", Capacity: 10},
		func(_ context.Context, r magnetic.Request) ([]byte, error) { return bytes.ToUpper(r.Data), nil }))
}

func ExampleClient_Query() {
	ctx := context.Background()
	node, err := topoapi.Dial(ctx, topoapi.DefaultSocket())
	if err != nil {
		log.Fatal(err)
	}
	reply, err := magnetic.NewClient(node).Query(ctx, magnetic.Query{Service: "shout", Data: []byte("hello")})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s, from %v\n", reply.Data, reply.Provider)
}
