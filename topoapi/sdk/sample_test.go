package sdk_test

import (
	"context"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/internal/sample"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk/sdktest"
)

type fixedID struct{}

func (fixedID) Uint64() uint64 { return 0x0102030405060708 }

// Each sample is a unicast's data code, and then its payload.
func TestStoredSampleOfRequests(t *testing.T) {
	node := &queueNode{}
	host := sdktest.NewHost(node, &sdktest.Loop{})
	host.Rand = rand.New(fixedID{})
	x := sdk.NewExchange(host, service, shout)
	var outcomes []string
	for _, exchange := range []struct{ body, request, answer string }{
		{"hello", "v1/request.hex", "v1/reply.hex"}, {"no", "v1/refused-request.hex", "v1/refusal.hex"},
	} {
		err := x.Request(t.Context(), "peer", []byte(exchange.body), time.Second, func(_ context.Context, reply []byte, err error) error {
			outcomes = append(outcomes, fmt.Sprintf("%s, %v", reply, err))
			return nil
		})
		for _, name := range []string{exchange.request, exchange.answer} {
			if err != nil {
				t.Fatal(err)
			}
			event := node.events[len(node.events)-1]
			sample.Sent(t, name, append(binary.BigEndian.AppendUint16(nil, uint16(event.GetBucket().GetCode())), event.GetBucket().GetPayload()...))
			_, err = x.Handle(t.Context(), event)
		}
	}
	sample.Opened(t, []string{"HELLO, <nil>", `, peer refused: "not today"`}, outcomes, nil)
}
