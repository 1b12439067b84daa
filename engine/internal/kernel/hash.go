package kernel

import (
	"math"

	"github.com/zeebo/xxh3"

	"grism/engine/internal/column"
)

const (
	hashOfNull = 0x6a09e667f3bcc908
	// hashStep is 2^64 divided by the golden ratio. It is odd, so multiplying by it is a bijection.
	hashStep = 0x9e3779b97f4a7c15
)

// Hasher hashes columns. Rows that CompareRows finds equal get the same hash, whether flat or dictionary-encoded, and
// in every process. It keeps scratch memory, so each worker needs one for each column. The zero Hasher is ready to use.
type Hasher struct {
	scratch []uint64
	// dict is the most recent dictionary, and rows counts the rows hashed with it. Once there have been as many rows as
	// it has entries, every entry is hashed into cached, and later rows only look their code up.
	dict   *column.Vector
	rows   int
	cached []uint64
}

// Hash writes the hash of each row of v to hashes. first says that v is a key's first column; for later columns, the
// hash is combined with the one already in hashes.
func (h *Hasher) Hash(hashes []uint64, v *column.Vector, first bool) {
	hashes = hashes[:v.Len]
	if first {
		h.hash(hashes, v)
		return
	}
	h.scratch = column.Resize(h.scratch, v.Len)
	h.hash(h.scratch, v)
	for i, x := range h.scratch {
		hashes[i] = chainHash(hashes[i], x)
	}
}

// Size returns the bytes that the hasher has allocated.
func (h *Hasher) Size() int64 { return 8 * int64(cap(h.scratch)+cap(h.cached)) }

func (h *Hasher) hash(dst []uint64, v *column.Vector) {
	switch r := v.Type.Representation(); {
	case v.Dict != nil && h.useCache(v):
		for i, code := range v.Codes[:len(dst)] {
			dst[i] = h.cached[code]
		}
	case r == column.AsInt8 || r == column.AsUint8:
		hashWords(dst, column.Values[uint8](v))
	case r == column.AsInt16 || r == column.AsUint16:
		hashWords(dst, column.Values[uint16](v))
	case r == column.AsInt32 || r == column.AsUint32:
		hashWords(dst, column.Values[uint32](v))
	case r == column.AsInt64 || r == column.AsUint64:
		hashWords(dst, column.Values[uint64](v))
	default:
		for i := range dst {
			dst[i] = hashRow(v, i)
		}
		return
	}
	for i, null := range v.Nulls {
		if null {
			dst[i] = hashOfNull
		}
	}
}

// useCache counts v's rows, fills cached once that is worth its cost, and reports whether it is filled.
func (h *Hasher) useCache(v *column.Vector) bool {
	if h.dict != v.Dict {
		h.dict, h.rows, h.cached = v.Dict, 0, h.cached[:0]
	}
	h.rows += v.Len
	if len(h.cached) == 0 && h.rows >= h.dict.Len {
		h.cached = column.Resize(h.cached, h.dict.Len)
		for i := range h.cached {
			h.cached[i] = hashRow(h.dict, i)
		}
	}
	return len(h.cached) > 0
}

func hashWords[T uint8 | uint16 | uint32 | uint64](dst []uint64, values []T) {
	for i, x := range values[:len(dst)] {
		dst[i] = HashWord(uint64(x))
	}
}

// HashWord is a bijective mixer: every bit of x affects both the high and the low bits of the result.
func HashWord(x uint64) uint64 {
	const odd = 0xd6e8feb86659fd93
	x = (x ^ x>>32 + hashStep) * odd
	x = (x ^ x>>32) * odd
	return x ^ x>>32
}

func chainHash(before, next uint64) uint64 { return (before^before>>29)*hashStep + next }

// hashFloat hashes -0.0 like 0.0, and all NaNs alike.
func hashFloat(x float64) uint64 {
	switch {
	case x == 0:
		x = 0
	case math.IsNaN(x):
		x = math.NaN()
	}
	return HashWord(math.Float64bits(x))
}

func hashRow(v *column.Vector, i int) (hash uint64) {
	if v.IsNull(i) {
		return hashOfNull
	}
	if v.Dict != nil {
		v, i = v.Dict, int(v.Codes[i])
	}
	switch r, width := v.Type.Representation(), v.Type.Width(); {
	case r == column.AsBytes:
		return xxh3.Hash(v.Bytes(i))
	case r == column.AsFloat64:
		return hashFloat(column.Values[float64](v)[i])
	case r == column.AsFloat32:
		return hashFloat(float64(column.Values[float32](v)[i]))
	case width > 0:
		return xxh3.Hash(v.Data[i*width:][:width])
	case r == column.AsStruct:
		for _, child := range v.Children {
			hash = chainHash(hash, hashRow(child, i))
		}
	case r == column.AsList:
		for at, end := v.Span(i); at < end; at++ {
			hash = chainHash(hash, hashRow(v.Children[0], at))
		}
	default:
		panic(unsupported(v.Type))
	}
	return HashWord(hash)
}
