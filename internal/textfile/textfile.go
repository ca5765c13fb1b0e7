// Package textfile reads text files in the forms in which editors save them.
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"unicode/utf16"
	"unicode/utf8"
)

// maxSize keeps a wrong path, such as that of a device, from filling memory.
const maxSize = 64 << 20

// Read returns the decoded contents of a file.
func Read(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	data, err := io.ReadAll(io.LimitReader(file, maxSize+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxSize {
		return nil, fmt.Errorf("%s: larger than %d MiB; is this the right file?", path, maxSize>>20)
	}
	if data, err = Decode(data); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return data, nil
}

// Decode turns UTF-8, UTF-16 or Latin-1, with any line ends, into UTF-8 with LF
// and no byte-order mark. Decoding the result again leaves it as it is.
func Decode(data []byte) ([]byte, error) {
	if order := utf16Order(data); order != nil {
		if len(data)%2 != 0 {
			return nil, errors.New("the UTF-16 text is cut short; save it as UTF-8")
		}
		data = fromUTF16(data, order)
	}
	data = bytes.TrimLeft(fromLatin1(data), "\ufeff")
	if bytes.IndexByte(data, 0) >= 0 {
		return nil, errors.New("not a text file; save it as UTF-8")
	}
	data = bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n"))
	return bytes.ReplaceAll(data, []byte("\r"), []byte("\n")), nil
}

// utf16Order goes by the byte-order mark or, without one, by the zero byte in
// the first character, which is ASCII in any file of settings.
func utf16Order(data []byte) binary.ByteOrder {
	if len(data) < 2 {
		return nil
	}
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if first := order.Uint16(data); first == 0xfeff || first > 0 && first < utf8.RuneSelf {
			return order
		}
	}
	return nil
}

func fromUTF16(data []byte, order binary.ByteOrder) []byte {
	units := make([]uint16, len(data)/2)
	for i := range units {
		units[i] = order.Uint16(data[2*i:])
	}
	return []byte(string(utf16.Decode(units)))
}

// fromLatin1 converts each byte that is not part of a UTF-8 character, and so
// also reads a file that was edited in both encodings.
func fromLatin1(data []byte) []byte {
	text := make([]byte, 0, len(data))
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 {
			r = rune(data[0])
		}
		text, data = utf8.AppendRune(text, r), data[size:]
	}
	return text
}
