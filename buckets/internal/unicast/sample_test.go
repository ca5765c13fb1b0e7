package unicast

import (
	"net/netip"
	"testing"

	"github.com/olsrd-go/olsrd-go/internal/sample"
	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

func TestStoredSampleOfEachPacket(t *testing.T) {
	a, b := netip.MustParseAddr("10.0.0.1"), netip.MustParseAddr("10.0.0.2")
	data := packet{typ: typeData, hops: 3, class: wire.Silver, src: a, dst: b, stream: 4, ticket: 5, number: 600, service: 300, code: 7, payload: []byte("hello")}
	receipt := data.answer(typeReceipt)
	receipt.number = 601
	for name, want := range map[string]packet{
		"v1/open.hex":    {typ: typeOpen, class: wire.Platinum, src: a, dst: b, stream: 4, service: 300},
		"v1/data.hex":    data,
		"v1/receipt.hex": receipt,
		"v1/reset.hex":   data.answer(typeReset),
	} {
		got, ok := decode(want.src, 300, sample.Sent(t, name, want.encode()))
		if sample.Opened(t, want, got, nil); !ok {
			t.Errorf("%s is refused", name)
		}
	}
}
