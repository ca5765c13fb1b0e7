package wire

import "time"

// Interval is a duration in the one-byte form of Vtime and Htime: with mantissa
// a in the high nibble and exponent b in the low one, (16+a) * 2^b / 256 seconds
// (RFC 3626, section 18.3).
type Interval uint8

const intervalUnit = time.Second / 256

// The range of an Interval.
const (
	MinInterval = 16 * intervalUnit
	MaxInterval = 31 << 15 * intervalUnit
)

// IntervalOf encodes d, rounding down as olsrd does and clamping to the range.
func IntervalOf(d time.Duration) Interval {
	units := min(max(d, MinInterval), MaxInterval) / intervalUnit
	var exponent Interval
	for ; units >= 32; units >>= 1 {
		exponent++
	}
	return Interval(units-16)<<4 | exponent
}

// IntervalAtLeast encodes d, rounding up as RFC 3626 does.
func IntervalAtLeast(d time.Duration) Interval {
	i := IntervalOf(d)
	if i.Duration() >= d {
		return i
	}
	return IntervalOf(i.Duration() + intervalUnit<<(i&0x0f))
}

// Duration decodes i.
func (i Interval) Duration() time.Duration {
	return time.Duration(16+i>>4) << (i & 0x0f) * intervalUnit
}
