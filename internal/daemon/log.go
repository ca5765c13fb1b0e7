package daemon

import (
	"bytes"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

const (
	logBacklog = 256 // lines
	// logPatience is how long the end of the log may hold up the daemon's exit.
	logPatience = time.Second
)

// NewLogger returns a logger that never blocks, and a function that ends it.
// While w takes no data, as a paused terminal does not, lines are dropped and
// counted.
func NewLogger(w io.Writer, level zapcore.LevelEnabler) (log *zap.Logger, end func()) {
	format := zap.NewProductionEncoderConfig()
	format.EncodeTime = zapcore.ISO8601TimeEncoder
	format.EncodeDuration = zapcore.StringDurationEncoder
	q := &logQueue{lines: make(chan []byte, logBacklog), ended: make(chan struct{})}
	go q.copyTo(w)
	return zap.New(zapcore.NewCore(zapcore.NewConsoleEncoder(format), zapcore.AddSync(q), level)), q.end
}

type logQueue struct {
	lines   chan []byte // nil ends the log
	ended   chan struct{}
	dropped atomic.Int32
}

func (q *logQueue) Write(line []byte) (int, error) {
	select {
	case q.lines <- bytes.Clone(line):
	default:
		q.dropped.Add(1)
	}
	return len(line), nil
}

func (q *logQueue) copyTo(w io.Writer) {
	defer close(q.ended)
	for line := <-q.lines; line != nil; line = <-q.lines {
		_, _ = w.Write(line) // there is nowhere to tell of a failure
		if n := q.dropped.Swap(0); n > 0 {
			fmt.Fprintf(w, "%d log lines were dropped\n", n)
		}
	}
}

func (q *logQueue) end() {
	limit := time.After(logPatience)
	select {
	case q.lines <- nil:
	case <-limit:
		return
	}
	select {
	case <-q.ended:
	case <-limit:
	}
}
