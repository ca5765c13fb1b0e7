package daemon

import (
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/olsrd-go/olsrd-go/internal/node"
	"github.com/olsrd-go/olsrd-go/internal/wake"
)

// saveRetry is the pause after a failed write, such as to a full disk.
const saveRetry = 30 * time.Second

// save is one write of the state, which all who wait for it share.
type save struct {
	state node.State
	done  chan struct{}
	err   error
}

// saver writes the state off the loop. States that arrive during a write are
// merged into the next: only the latest matters.
type saver struct {
	store   func(node.State) error
	log     *zap.Logger
	work    wake.Signal
	closing chan struct{}
	running sync.WaitGroup
	unsaved *node.State // after a failed write

	mu   sync.Mutex
	next *save
}

func startSaver(store func(node.State) error, log *zap.Logger) *saver {
	s := &saver{store: store, log: log, work: wake.New(), closing: make(chan struct{})}
	s.running.Go(s.run)
	return s
}

func (s *saver) save(state node.State) *save {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.next == nil {
		s.next = &save{done: make(chan struct{})}
	}
	s.next.state = state
	s.work.Raise()
	return s.next
}

// Close writes what is still to be written.
func (s *saver) Close() error {
	close(s.closing)
	s.running.Wait()
	return s.write()
}

func (s *saver) run() {
	for {
		var retry <-chan time.Time
		if s.unsaved != nil {
			retry = time.After(saveRetry)
		}
		select {
		case <-s.closing:
			return
		case <-s.work:
		case <-retry:
		}
		failing := s.unsaved != nil
		if err := s.write(); err != nil && !failing {
			s.log.Error("cannot save the state; trying again until it works", zap.Error(err))
		}
	}
}

func (s *saver) write() (err error) {
	s.mu.Lock()
	next := s.next
	s.next = nil
	s.mu.Unlock()
	if next != nil {
		s.unsaved = &next.state
		defer func() {
			next.err = err
			close(next.done)
		}()
	}
	if s.unsaved == nil {
		return nil
	}
	if err = s.store(*s.unsaved); err == nil {
		s.unsaved = nil
	}
	return err
}
