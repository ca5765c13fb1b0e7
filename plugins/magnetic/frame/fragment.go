package frame

import (
	"bytes"
	"iter"
	"slices"
	"time"
)

// Limits of a Joiner.
const (
	maxPartial          = 64
	maxPartialPerSender = 16
	maxParts            = 512
	partialLifetime     = 2 * time.Second
)

// Splitter turns messages into frames. The zero value is ready.
type Splitter struct {
	last   uint16
	buffer []byte
}

// Frames yields a message as frames of at most mtu bytes, each valid until the next.
func (s *Splitter) Frames(packet Packet, ttl uint8, message []byte, mtu int) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		h, size := Header{Packet: packet, TTL: ttl}, len(message)
		if size > mtu-HeaderSize {
			s.last = max(s.last+1, 1)
			h.Fragment, size = s.last, max((mtu-HeaderSize)/blockSize, 1)*blockSize
		}
		for part := range slices.Chunk(message, size) {
			h.More = h.Offset+len(part) < len(message)
			s.buffer = h.Append(s.buffer[:0], part)
			if !yield(s.buffer) {
				return
			}
			h.Offset += len(part)
		}
	}
}

// Joiner puts fragments together again. It holds at most 64 unfinished messages,
// 16 of them from one sender. The zero value is ready.
type Joiner[Sender comparable] struct {
	// Abandoned counts the messages that never became whole.
	Abandoned uint64
	partials  []*partial[Sender] // oldest first
}

type partial[Sender comparable] struct {
	sender   Sender
	fragment uint16
	packet   Packet
	started  time.Time
	parts    []part // by offset, and without overlap
	have     int
	// total is 0 until the last fragment has come.
	total int
}

type part struct {
	offset int
	data   []byte
}

func (p part) end() int { return p.offset + len(p.data) }

// Add takes a frame that [Parse] has accepted, and returns its message once that
// is whole, or else nil. It fails if the fragments contradict each other.
func (j *Joiner[Sender]) Add(now time.Time, sender Sender, h Header, payload []byte) ([]byte, error) {
	if h.Whole() {
		return payload, nil
	}
	i := j.find(now, sender, h)
	p := j.partials[i]
	if !p.add(part{h.Offset, bytes.Clone(payload)}, h.More) {
		j.partials = slices.Delete(j.partials, i, i+1)
		return nil, ErrField
	}
	if p.have != p.total {
		return nil, nil
	}
	j.partials = slices.Delete(j.partials, i, i+1)
	message := make([]byte, 0, p.total)
	for _, part := range p.parts {
		message = append(message, part.data...)
	}
	return message, nil
}

// find returns the index of a fragment's message, for which it makes room if it is new.
func (j *Joiner[Sender]) find(now time.Time, sender Sender, h Header) int {
	for len(j.partials) > 0 && now.Sub(j.partials[0].started) > partialLifetime {
		j.abandon(0)
	}
	var senders []int
	for i, p := range j.partials {
		if p.sender != sender {
			continue
		}
		if p.fragment == h.Fragment && p.packet == h.Packet {
			return i
		}
		senders = append(senders, i)
	}
	if len(senders) == maxPartialPerSender {
		j.abandon(senders[0])
	} else if len(j.partials) == maxPartial {
		j.abandon(0)
	}
	j.partials = append(j.partials, &partial[Sender]{sender: sender, fragment: h.Fragment, packet: h.Packet, started: now})
	return len(j.partials) - 1
}

func (j *Joiner[Sender]) abandon(i int) {
	j.partials = slices.Delete(j.partials, i, i+1)
	j.Abandoned++
}

// add reports whether the part agrees with the others.
func (p *partial[Sender]) add(next part, more bool) bool {
	i, repeated := slices.BinarySearchFunc(p.parts, next.offset, func(p part, offset int) int { return p.offset - offset })
	if repeated {
		return bytes.Equal(p.parts[i].data, next.data)
	}
	overlaps := i > 0 && p.parts[i-1].end() > next.offset || i < len(p.parts) && next.end() > p.parts[i].offset
	pastEnd := p.total > 0 && next.end() > p.total || !more && i < len(p.parts)
	if overlaps || pastEnd || len(p.parts) == maxParts {
		return false
	}
	if !more {
		p.total = next.end()
	}
	p.parts, p.have = slices.Insert(p.parts, i, next), p.have+len(next.data)
	return true
}
