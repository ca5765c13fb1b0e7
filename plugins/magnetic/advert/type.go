package advert

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/olsrd-go/olsrd-go/plugins/magnetic/frame"
)

const (
	maxName = 63 // a label of the DNS
	// The ID of a well-known type is zero before numberAt, and that of a random one from there.
	numberAt = 12
)

// Type is a kind of service, spelt as [ParseType] returns it: the number of a
// well-known type, a name, or else 32 hexadecimal digits.
type Type string

// ParseType takes any of the three forms, in either letter case.
func ParseType(text string) (Type, error) {
	var id frame.ID
	switch {
	case id.UnmarshalText([]byte(text)) == nil:
	case text != "" && strings.Trim(text, "0123456789") == "":
		if number, err := strconv.ParseUint(text, 10, 32); err == nil {
			binary.BigEndian.PutUint32(id[numberAt:], uint32(number))
		}
	case isWord(text, "-") && len(text) <= maxName && text[0] != '-' && !strings.HasSuffix(text, "-"):
		return Type(strings.ToLower(text)), nil
	}
	if id.IsZero() {
		return "", fmt.Errorf("%.80q is no service type; use a name of up to %d letters, digits and hyphens, "+
			"a number from 1 to %d, or 32 hexadecimal digits", text, maxName, uint32(math.MaxUint32))
	}
	return TypeOf(id), nil
}

// TypeOf spells an ID. It cannot recover a name.
func TypeOf(id frame.ID) Type {
	if [numberAt]byte(id[:]) == [numberAt]byte{} {
		return Type(strconv.FormatUint(uint64(binary.BigEndian.Uint32(id[numberAt:])), 10))
	}
	return Type(id.String())
}

// RandomType makes a type of the thesis's random kind from random bits.
func RandomType(bits frame.ID) Type {
	clear(bits[numberAt:])
	return TypeOf(bits)
}

// ID returns the type's 128 bits. Those of a name are the start of its SHA-256.
func (t Type) ID() frame.ID {
	id, _ := t.resolve()
	return id
}

// IsName reports whether the ID is derived from a name.
func (t Type) IsName() bool {
	_, isName := t.resolve()
	return isName
}

func (t Type) resolve() (id frame.ID, isName bool) {
	if id.UnmarshalText([]byte(t)) == nil {
		return id, false
	}
	if number, err := strconv.ParseUint(string(t), 10, 32); err == nil {
		binary.BigEndian.PutUint32(id[numberAt:], uint32(number))
		return id, false
	}
	sum := sha256.Sum256([]byte(t))
	return frame.ID(sum[:]), true
}

// isWord reports whether text is made of ASCII letters, digits and the given marks.
func isWord(text, marks string) bool {
	return text != "" && !strings.ContainsFunc(text, func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && !strings.ContainsRune(marks, r)
	})
}
