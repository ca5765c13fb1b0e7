package wire

// Quality is the four bytes that follow each address in the link-quality
// dialect. A [Layout] gives them meaning.
type Quality [4]byte

// Layout says where a link's two qualities lie. Nothing on the wire names it,
// and each layout reads the other as an unusable link.
type Layout uint8

// The layouts, by olsrd's names for them.
const (
	LayoutFF    Layout = iota // etx_ff, also etx_float and etx_fpm
	LayoutFFEth               // etx_ffeth
)

func (l Layout) String() string {
	if l == LayoutFFEth {
		return "etx_ffeth"
	}
	return "etx_ff"
}

// Other returns the layout that l is not.
func (l Layout) Other() Layout { return l ^ 1 }

// Pack encodes how well a message's author hears a neighbour (lq) and how well
// that neighbour hears the author (nlq), each from 0 to 255.
func (l Layout) Pack(lq, nlq uint8) Quality {
	if l == LayoutFFEth {
		return Quality{2: lq, 3: nlq}
	}
	return Quality{lq, nlq}
}

// Unpack is the inverse of Pack.
func (l Layout) Unpack(q Quality) (lq, nlq uint8) {
	if l == LayoutFFEth {
		return q[2], q[3]
	}
	return q[0], q[1]
}

// EntrySize is the size of one neighbour in a HELLO or TC of type t.
func (f Family) EntrySize(t Type) int {
	if t.hasQuality() {
		return f.AddrSize() + len(Quality{})
	}
	return f.AddrSize()
}

func (t Type) hasQuality() bool { return t == TypeLQHello || t == TypeLQTC }

func decodeQuality(f Family, t Type, entry []byte) Quality {
	if !t.hasQuality() {
		return Quality{}
	}
	return Quality(entry[f.AddrSize():])
}

func appendQuality(b []byte, t Type, q Quality) []byte {
	if !t.hasQuality() {
		return b
	}
	return append(b, q[:]...)
}
