package pluginhost

import (
	"bytes"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"go.uber.org/zap/zaptest/observer"
)

func FuzzOutput(f *testing.F) {
	f.Add([]byte(`{"level":"fatal","msg":"a\u001b[2J","plugin":"other","count":[1]}`+"\r\n\n\xff plain\n"), uint(9))
	f.Add([]byte(`{"level":null,"msg":null}`+"\npanic: no\n\tmain.go:1\nunfinished"), uint(30))
	f.Fuzz(func(t *testing.T, output []byte, cut uint) {
		core, logs := observer.New(zapcore.DebugLevel)
		w := logWriter{log: zap.New(core)}
		cut %= uint(len(output)) + 1
		for _, part := range [][]byte{output[:cut], output[cut:]} {
			if n, err := w.Write(part); n != len(part) || err != nil {
				t.Fatalf("wrote %d of %d bytes: %v", n, len(part), err)
			}
		}
		if lines := bytes.Count(output, []byte("\n")); logs.Len() > lines {
			t.Errorf("%d lines became %d entries", lines, logs.Len())
		}
		for _, entry := range logs.All() {
			_, posesAsAnother := entry.ContextMap()["plugin"]
			if entry.Level > zapcore.ErrorLevel || posesAsAnother || !utf8.ValidString(entry.Message) || strings.ContainsFunc(entry.Message, unicode.IsControl) {
				t.Errorf("logged %+v", entry)
			}
		}
	})
}
