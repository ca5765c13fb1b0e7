package sdk_test

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/topoapi/sdk"
	"github.com/olsrd-go/olsrd-go/topoapi/sdk/sdktest"
)

func TestAnAlarmHasOneCallAtMost(t *testing.T) {
	var (
		loop  sdktest.Loop
		alarm sdk.Alarm
		rang  []int64
	)
	ring := func(context.Context) error {
		if alarm.IsSet() {
			return errors.New("the alarm is set within its own call")
		}
		rang = append(rang, loop.Now().Unix())
		return nil
	}
	in := func(seconds time.Duration) time.Time { return loop.Now().Add(seconds * time.Second) }
	for _, plan := range []func(){
		func() { alarm.Set(&loop, time.Second, ring); alarm.Set(&loop, 2*time.Second, ring) },
		func() { alarm.SetBy(&loop, in(3), ring); alarm.SetBy(&loop, in(4), ring) },
		func() { alarm.SetBy(&loop, in(6), ring); alarm.SetBy(&loop, in(5), ring) },
		func() { alarm.Set(&loop, time.Second, ring); alarm.Stop() },
	} {
		plan()
		if err := loop.Advance(t.Context(), 10*time.Second); err != nil {
			t.Fatal(err)
		}
	}
	if want := []int64{2, 13, 25}; !slices.Equal(rang, want) {
		t.Errorf("it rang at %v, want %v", rang, want)
	}
}
