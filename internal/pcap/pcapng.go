package pcap

import (
	"errors"
	"io"
	"math"
	"time"
)

// Block types and option codes of pcapng (draft-ietf-opsawg-pcapng).
const (
	blockSection        = 0x0a0d0d0a
	blockInterface      = 1
	blockSimplePacket   = 3
	blockEnhancedPacket = 6
	byteOrderMagic      = 0x1a2b3c4d

	optionResolution = 9
	optionOffset     = 14
)

// nextBlock reads up to the next block that holds a frame.
func (r *Reader) nextBlock() (Frame, error) {
	for {
		kind, body, err := r.readBlock()
		if err != nil {
			return Frame{}, err
		}
		switch kind {
		case blockSection:
			r.sources = nil
		case blockInterface:
			if err := r.addSource(body); err != nil {
				return Frame{}, err
			}
		case blockEnhancedPacket:
			return r.enhancedPacket(body)
		case blockSimplePacket:
			return r.simplePacket(body)
		}
	}
}

func (r *Reader) readBlock() (kind uint32, body []byte, err error) {
	const headerSize, trailerSize = 8, 4
	start, err := r.in.Peek(headerSize + trailerSize)
	if errors.Is(err, io.EOF) && len(start) > 0 {
		return 0, nil, ErrTruncated
	} else if err != nil {
		return 0, nil, err
	}
	// A section's type reads the same in both byte orders.
	kind = r.order.Uint32(start)
	if kind == blockSection && !r.findOrder(start[headerSize:], byteOrderMagic) {
		return 0, nil, ErrFormat
	}
	size := r.order.Uint32(start[4:])
	if size < headerSize+trailerSize || size%4 != 0 {
		return 0, nil, ErrDamaged
	}
	block, err := r.read(size)
	if err != nil {
		return 0, nil, err
	}
	return kind, block[headerSize : size-trailerSize], nil
}

func (r *Reader) addSource(body []byte) error {
	if len(body) < 8 {
		return ErrDamaged
	}
	src := source{link: LinkType(r.order.Uint16(body)), ticksPerSecond: 1e6}
	for options := body[8:]; len(options) >= 4; {
		code, size := r.order.Uint16(options), int(r.order.Uint16(options[2:]))
		switch value := within(options, 4, 4+size); {
		case code == optionResolution && len(value) == 1:
			base := 10.0
			if value[0]&0x80 != 0 {
				base = 2
			}
			src.ticksPerSecond = uint64(min(math.Pow(base, float64(value[0]&0x7f)), 1<<63))
		case code == optionOffset && len(value) == 8:
			src.offsetSeconds = int64(r.order.Uint64(value))
		}
		options = within(options, 4+(size+3)&^3, len(options))
	}
	r.sources = append(r.sources, src)
	return nil
}

func (r *Reader) enhancedPacket(body []byte) (Frame, error) {
	const headerSize = 20
	if len(body) < headerSize {
		return Frame{}, ErrDamaged
	}
	id, size, data := r.order.Uint32(body), r.order.Uint32(body[12:]), body[headerSize:]
	if id >= uint32(len(r.sources)) || size > uint32(len(data)) {
		return Frame{}, ErrDamaged
	}
	ticks := uint64(r.order.Uint32(body[4:]))<<32 | uint64(r.order.Uint32(body[8:]))
	return r.sources[id].frame(ticks, data[:size]), nil
}

func (r *Reader) simplePacket(body []byte) (Frame, error) {
	if len(body) < 4 || len(r.sources) == 0 {
		return Frame{}, ErrDamaged
	}
	data := body[4:]
	size := min(r.order.Uint32(body), uint32(len(data)))
	return Frame{Time: time.Unix(0, 0), Link: r.sources[0].link, Data: data[:size]}, nil
}
