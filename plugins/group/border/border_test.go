package border

import (
	"net/netip"
	"reflect"
	"testing"

	"github.com/olsrd-go/olsrd-go/plugins/group/policy"
)

func prefixes(texts ...string) (list []netip.Prefix) {
	for _, text := range texts {
		list = append(list, netip.MustParsePrefix(text))
	}
	return list
}

func TestANeighbourCannotClaimTheGroupsOwnAddressesOrAllOfThem(t *testing.T) {
	own := prefixes("10.1.0.1/32", "10.2.0.0/24")
	claimed := prefixes("10.1.0.1/32", "10.2.0.7/32", "0.0.0.0/0", "127.0.0.1/32", "fd00::/64", "10.3.0.1/24", "10.9.0.0/24")
	got := Plan("red", own, map[string]Statement{"blue": {
		Offers:   []Offer{{[]string{"blue"}, claimed}, {[]string{"blue", "red"}, prefixes("10.8.0.0/24")}},
		Requests: []Flow{{claimed, prefixes("10.1.0.1/32", "10.7.0.0/24")}},
	}}, func(policy.Request) bool { return true })
	want := map[string]Statement{"blue": {
		Offers:   []Offer{{[]string{"red"}, own}},
		Requests: []Flow{{own, prefixes("10.9.0.0/24")}},
		Grants:   []Flow{{prefixes("10.9.0.0/24"), own[:1]}},
	}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
}

func TestWithoutPermissionAStatementNamesNoAddress(t *testing.T) {
	theirs := prefixes("10.9.0.0/24")
	own := prefixes("10.1.0.1/32")
	got := Plan("red", own, map[string]Statement{"blue": {Offers: []Offer{{[]string{"blue"}, theirs}}, Requests: []Flow{{theirs, own}}}},
		func(policy.Request) bool { return false })
	if !reflect.DeepEqual(got["blue"], Statement{}) {
		t.Errorf("got %v", got)
	}
}
