package pluginhost

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"unicode"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

// maxLine is where a line of a plugin's output is cut off.
const maxLine = 16 << 10

// logWriter logs each line of a plugin's output. A JSON object with "level" and
// "msg" keeps its level and fields.
type logWriter struct {
	log  *zap.Logger
	line []byte

	last     string // the last line, if that was an error or plain text
	panicked bool
}

func (w *logWriter) Write(data []byte) (int, error) {
	for part := range bytes.Lines(data) {
		w.line = append(w.line, part[:min(len(part), maxLine-len(w.line))]...)
		if part[len(part)-1] == '\n' {
			w.emit(bytes.TrimSpace(w.line))
			w.line = w.line[:0]
		}
	}
	return len(data), nil
}

func (w *logWriter) emit(line []byte) {
	if len(line) == 0 {
		return
	}
	level, message, fields, structured := parseEntry(line)
	if !structured {
		level, message = zapcore.InfoLevel, string(line)
	}
	message = printable(message)
	if !w.panicked {
		w.last = ""
		if !structured || level == zapcore.ErrorLevel {
			w.last = message
		}
		w.panicked = !structured && (strings.HasPrefix(message, "panic: ") || strings.HasPrefix(message, "fatal error: "))
	}
	if w.panicked {
		level = zapcore.ErrorLevel
	}
	w.log.Log(level, message, fields...)
}

// lastWords returns the line most likely to say why the plugin ended.
func (w *logWriter) lastWords() string { return w.last }

func parseEntry(line []byte) (level zapcore.Level, message string, fields []zap.Field, ok bool) {
	var object map[string]json.RawMessage
	if json.Unmarshal(line, &object) != nil || json.Unmarshal(object["level"], &level) != nil || json.Unmarshal(object["msg"], &message) != nil {
		return 0, "", nil, false
	}
	for _, key := range slices.Sorted(maps.Keys(object)) {
		if key != "level" && key != "msg" && key != "plugin" {
			fields = append(fields, zap.Reflect(key, object[key]))
		}
	}
	// Above the error level, zap would end the daemon.
	return min(level, zapcore.ErrorLevel), message, fields, true
}

// printable makes a plugin's text safe for a terminal, and valid UTF-8.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}
