package policy

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"

	"pgregory.net/rapid"
)

func address(last int) netip.Prefix { return netip.MustParsePrefix(fmt.Sprintf("10.0.0.%d/32", last)) }

func conditions(depth int) *rapid.Generator[string] {
	return rapid.Custom(func(t *rapid.T) string {
		form := rapid.IntRange(0, 2+3*min(depth, 1)).Draw(t, "form")
		part := func() string { return "(" + conditions(depth-1).Draw(t, "part") + ")" }
		switch last := rapid.IntRange(0, 3).Draw(t, "host"); form {
		case 0:
			return fmt.Sprintf(`source == "10.0.0.%d"`, last)
		case 1:
			return fmt.Sprintf(`destination not in ["10.0.0.%d"]`, last)
		case 2:
			return fmt.Sprintf(`within(source, "10.0.0.%d/31")`, last)
		case 3:
			return "!" + part()
		case 4:
			return part() + " && " + part()
		default:
			return part() + " or " + part()
		}
	})
}

func allowed(t interface{ Fatal(...any) }, rules Rules, r Request) bool {
	d, err := rules.Decide(context.Background(), r)
	if err != nil {
		t.Fatal(err)
	}
	return d.Verdict == Allow
}

func TestWhatSomeSourceMayReachIsOffered(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var given []Rule
		for range rapid.IntRange(1, 3).Draw(t, "rules") {
			given = append(given, Rule{On: Route, When: conditions(3).Draw(t, "when"), Then: rapid.SampledFrom([]Verdict{Allow, Deny}).Draw(t, "then")})
		}
		rules, err := Compile(given)
		if err != nil {
			t.Fatal(err)
		}
		for destination := range 4 {
			offered := allowed(t, rules, Request{Hook: Offer, Destination: address(destination)})
			for source := range 5 {
				if !offered && allowed(t, rules, Request{Hook: Route, Source: address(source), Destination: address(destination)}) {
					t.Fatalf("%d may reach %d, which is not offered", source, destination)
				}
			}
		}
	})
}

func TestWhatNoSourceMayReachIsNotOffered(t *testing.T) {
	rules, err := Compile([]Rule{
		{On: Route, When: `destination == "10.0.0.3" || source == "10.0.0.9"`, Then: Deny},
		{On: Route, When: `source != "10.0.0.8" && within(destination, "10.0.0.2/31")`, Then: Ask},
	})
	if err != nil {
		t.Fatal(err)
	}
	for destination := range 5 {
		if got := allowed(t, rules, Request{Hook: Offer, Destination: address(destination)}); got != (destination == 2) {
			t.Errorf("the offer of %d is %v", destination, got)
		}
	}
}

func TestAPolicyThatFailsOrIsLateDenies(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		failing, err := Compile([]Rule{{Name: "first name", On: Welcome, When: `names[0] == "a"`, Then: Allow}})
		if err != nil {
			t.Fatal(err)
		}
		release := make(chan struct{})
		stuck := Func(func(context.Context, Request) (Decision, error) {
			<-release
			return Decision{Verdict: Allow}, nil
		})
		var e Engine
		for _, c := range []struct {
			policy     Policy
			rule, says string
		}{
			{failing, "first name", "out of range"},
			{Func(func(context.Context, Request) (Decision, error) {
				return Decision{Verdict: Allow}, errors.New("broken")
			}), "p", "broken"},
			{Func(func(context.Context, Request) (Decision, error) { panic("oops") }), "p", "oops"},
			{Func(func(context.Context, Request) (Decision, error) { return Decision{Verdict: Ask}, nil }), "p", "no verdict"},
			{stuck, "p", "no answer"},
			{stuck, "p", "still busy"},
		} {
			d, err := e.Decide(t.Context(), Request{Hook: Welcome}, []Named{{"p", c.policy}})
			if d.Verdict != Deny || d.Rule != c.rule || err == nil || !strings.Contains(err.Error(), c.says) {
				t.Errorf("got %+v and %v, want a denial for %q", d, err, c.says)
			}
		}
		close(release)
		synctest.Wait()
		if d, err := e.Decide(t.Context(), Request{Hook: Welcome}, []Named{{"p", stuck}}); d.Verdict != Allow {
			t.Errorf("once it is free again: %+v, %v", d, err)
		}
	})
}

func FuzzConditions(f *testing.F) {
	f.Add(`!(source in ["10.0.0.1"]) and within(destination, "10.0.0.0/8") || events.a == "b"`)
	f.Add(`let s = source; s == destination ? hour > 3 : any(split(from, "-"), # == to)`)
	f.Fuzz(func(t *testing.T, when string) {
		if rules, err := Compile([]Rule{{On: Route, When: when, Then: Deny}}); err == nil {
			var e Engine
			for _, hook := range []Hook{Offer, Route} {
				if d, _ := e.Decide(t.Context(), Request{Hook: hook}, []Named{{"rules", rules}}); d.Verdict != Deny {
					t.Errorf("a rule that denies gave %+v", d)
				}
			}
		}
	})
}
