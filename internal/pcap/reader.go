package pcap

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"
)

const (
	magicMicroseconds = 0xa1b2c3d4
	magicNanoseconds  = 0xa1b23c4d

	// maxFrameSize is tcpdump's default snapshot length.
	maxFrameSize = 1 << 18
	// maxRecordSize bounds what a damaged length field can allocate.
	maxRecordSize = 16 << 20
)

// Errors of a [Reader].
var (
	ErrFormat    = errors.New("not a pcap or pcapng file")
	ErrTruncated = errors.New("the capture is cut short")
	ErrDamaged   = errors.New("the capture is damaged")
)

// Reader reads a pcap or pcapng file, which may be compressed with gzip.
type Reader struct {
	in     *bufio.Reader
	order  binary.ByteOrder
	buffer []byte
	next   func() (Frame, error)
	// A pcap file has one source, and a pcapng section one for each interface.
	sources []source
}

type source struct {
	link           LinkType
	ticksPerSecond uint64
	offsetSeconds  int64
}

// NewReader reads the start of a capture.
func NewReader(in io.Reader) (*Reader, error) {
	r := &Reader{in: bufio.NewReader(in)}
	if magic, _ := r.in.Peek(2); bytes.Equal(magic, []byte{0x1f, 0x8b}) {
		unzipped, err := gzip.NewReader(r.in)
		if err != nil {
			return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
		}
		r.in = bufio.NewReader(unzipped)
	}
	magic, err := r.in.Peek(4)
	if errors.Is(err, io.EOF) {
		return nil, ErrFormat
	} else if err != nil {
		return nil, err
	}
	if r.findOrder(magic, blockSection) {
		r.next = r.nextBlock
		return r, nil
	}
	r.next = r.nextRecord
	switch {
	case r.findOrder(magic, magicMicroseconds):
		return r, r.readFileHeader(1e6)
	case r.findOrder(magic, magicNanoseconds):
		return r, r.readFileHeader(1e9)
	}
	return nil, ErrFormat
}

// Next returns the next frame, or io.EOF after the last. The frame's data is
// valid until the following call.
func (r *Reader) Next() (Frame, error) { return r.next() }

// findOrder adopts the byte order in which b starts with magic, if there is one.
func (r *Reader) findOrder(b []byte, magic uint32) bool {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if order.Uint32(b) == magic {
			r.order = order
			return true
		}
	}
	return false
}

func (r *Reader) readFileHeader(ticksPerSecond uint64) error {
	header, err := r.read(24)
	if err == nil {
		r.sources = []source{{link: LinkType(r.order.Uint32(header[20:])), ticksPerSecond: ticksPerSecond}}
	}
	return err
}

func (r *Reader) nextRecord() (Frame, error) {
	if _, err := r.in.Peek(1); errors.Is(err, io.EOF) {
		return Frame{}, err
	}
	header, err := r.read(16)
	if err != nil {
		return Frame{}, err
	}
	src := r.sources[0]
	ticks := uint64(r.order.Uint32(header))*src.ticksPerSecond + uint64(r.order.Uint32(header[4:]))
	data, err := r.read(r.order.Uint32(header[8:]))
	return src.frame(ticks, data), err
}

func (r *Reader) read(size uint32) ([]byte, error) {
	if size > maxRecordSize {
		return nil, fmt.Errorf("%w: a record claims %d bytes", ErrDamaged, size)
	}
	r.buffer = slices.Grow(r.buffer[:0], int(size))[:size]
	_, err := io.ReadFull(r.in, r.buffer)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, ErrTruncated
	}
	return r.buffer, err
}

func (s source) frame(ticks uint64, data []byte) Frame {
	seconds := int64(ticks/s.ticksPerSecond) + s.offsetSeconds
	nanoseconds := float64(ticks%s.ticksPerSecond) * (1e9 / float64(s.ticksPerSecond))
	return Frame{Time: time.Unix(seconds, int64(nanoseconds)), Link: s.link, Data: data}
}
