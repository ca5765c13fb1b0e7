package pace

import (
	"testing"
	"time"

	"github.com/olsrd-go/olsrd-go/olsr/wire"
)

const rate = 100_000

func push(s *Scheduler, class wire.Priority, service uint16, count int) {
	for range count {
		s.Push(class, Item{Bucket: wire.Bucket{Service: service, Priority: class, Payload: make([]byte, 1000-Overhead)}})
	}
}

func TestClassesShareThePaceByUrgency(t *testing.T) {
	s := NewScheduler(rate)
	for class := range wire.Platinum + 1 {
		push(s, class, 1, 1000)
	}
	var sent [wire.Platinum + 1]int
	var now time.Duration
	for range 370 {
		now = max(now, s.Deadline())
		b, ok := s.Pop(now)
		if !ok {
			t.Fatal("nothing at the deadline")
		}
		sent[b.Priority]++
	}
	if want := [...]int{10, 20, 40, 100, 200}; sent != want {
		t.Errorf("the shares are %v, want %v", sent, want)
	}
	if want := time.Duration(369_000-burst) * time.Second / rate; (now - want).Abs() > time.Millisecond {
		t.Errorf("it took %v, want %v", now, want)
	}
}

func TestATrickleOvertakesABacklogWithoutStarvingIt(t *testing.T) {
	s := NewScheduler(rate)
	push(s, wire.Normal, 1, 100)
	push(s, wire.Platinum, 2, 1)
	var now time.Duration
	backlog := 0
	for range 210 {
		now = max(now, s.Deadline())
		if b, _ := s.Pop(now); b.Service == 2 {
			push(s, wire.Platinum, 2, 1)
		} else {
			backlog++
		}
	}
	if backlog != 10 {
		t.Errorf("the backlog had %d of 210 turns", backlog)
	}
}
