// Package runtimefilter builds filters from the keys of a join's build side, and probes them below its other side.
package runtimefilter

import (
	"math"
	"math/bits"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/kernel"
)

// A filter on integers is an exact bitmap if their range is narrow enough. The keys [12 10 null 15] have Min 10, Max 15
// and the bitmap 0b100101, so Select on the values [9 10 11 15] returns the positions [1 3]. For other keys it is a
// blocked Bloom filter, which sets three bits of one word for each key.

// Filter summarizes one key column of a join's build side. It passes every non-null value of the column, few other
// values, and no null. It is immutable once published, so workers share it.
type Filter struct {
	// If Bounded is set, Min and Max are the smallest and largest key, as Scratch.Integers converts them. A source may
	// skip whatever lies outside.
	Min, Max int64
	Bounded  bool
	// Bitmap, if set, has bit x-Min set exactly when x is a key. It extends at least one clear bit past Max.
	Bitmap []uint64
	// Keys holds the build side's values, including duplicates and nulls.
	Keys *column.Vector

	// bloom is a Bloom filter that keeps each value's bits in one word.
	bloom []uint64
}

// Scratch holds one worker's buffers for reading one column of keys. The zero value is ready to use.
type Scratch struct {
	integers []int64
	hashes   []uint64
	hasher   kernel.Hasher
}

// keysPerCheck is how many keys are read between checks for cancellation.
const keysPerCheck = 1 << 13

// integral reports whether a type's values are whole numbers that an int64 holds.
func integral(t *column.Type) bool {
	return t.Width() > 0 && t.Width() <= 8 && !t.IsFloat() && t.Kind != column.Uint64 && t.Kind != column.Null
}

// Integers returns a vector's values as int64s, valid until the next call. The vector must have the type of a Bounded
// filter.
func (s *Scratch) Integers(v *column.Vector) []int64 {
	width, unsigned := v.Type.Width(), v.Type.IsUnsigned() || v.Type.Kind == column.Entity
	if width == 8 {
		return column.Values[int64](v)
	}
	s.integers = column.Resize(s.integers, v.Len)
	switch {
	case width == 4 && unsigned:
		widen[uint32](s.integers, v)
	case width == 4:
		widen[int32](s.integers, v)
	case width == 2 && unsigned:
		widen[uint16](s.integers, v)
	case width == 2:
		widen[int16](s.integers, v)
	case unsigned:
		widen[uint8](s.integers, v)
	default:
		widen[int8](s.integers, v)
	}
	return s.integers
}

func widen[T int8 | int16 | int32 | uint8 | uint16 | uint32](dst []int64, v *column.Vector) {
	for i, x := range column.Values[T](v)[:len(dst)] {
		dst[i] = int64(x)
	}
}

func (s *Scratch) hash(v *column.Vector) []uint64 {
	s.hashes = column.Resize(s.hashes, v.Len)
	s.hasher.Hash(s.hashes, v, true)
	return s.hashes
}

func forEachSlice(ctx *exec.Context, keys *column.Vector, visit func(slice *column.Vector)) error {
	var slice column.Vector
	for lo := 0; lo < keys.Len && ctx.Err() == nil; lo += keysPerCheck {
		slice.View(keys, lo, min(lo+keysPerCheck, keys.Len))
		visit(&slice)
	}
	return ctx.Err()
}

// Build makes a filter with the bounds of keys. It adds a bitmap if that is small enough for the number of keys and for
// tests, the estimated number of rows to be probed. Without a bitmap, call AddBloom before Select.
func Build(ctx *exec.Context, keys *column.Vector, tests float64) (*Filter, error) {
	f := &Filter{Keys: keys}
	if !integral(keys.Type) {
		return f, nil
	}
	var s Scratch
	low, high := int64(math.MaxInt64), int64(math.MinInt64)
	err := forEachSlice(ctx, keys, func(slice *column.Vector) {
		for i, x := range s.Integers(slice) {
			if !slice.IsNull(i) {
				low, high = min(low, x), max(high, x)
			}
		}
	})
	f.Min, f.Max, f.Bounded = low, high, low <= high
	// The bitmap may use as many bits per key as a hash table would, and a few more per probed row, because clearing
	// those costs less than hashing the row.
	const bitsPerKey, bitsPerTest, maxBits = 256, 8, 1 << 31
	width := uint64(high - low)
	if err != nil || !f.Bounded || float64(width) >= min(bitsPerKey*float64(keys.Len)+min(bitsPerTest*tests, 1<<23), maxBits) {
		return f, err
	}
	words := int(width+1)/64 + 1
	if err := ctx.Memory.Reserve(8 * int64(words)); err != nil {
		return nil, err
	}
	f.Bitmap = column.Make[uint64](words)
	return f, forEachSlice(ctx, keys, func(slice *column.Vector) {
		for i, x := range s.Integers(slice) {
			at := uint64(x - low)
			if !slice.IsNull(i) {
				f.Bitmap[at/64] |= 1 << (at % 64)
			}
		}
	})
}

// AddBloom builds a Bloom filter of 16 to 32 bits per key. It does nothing if the filter has a bitmap.
func (f *Filter) AddBloom(ctx *exec.Context) error {
	if f.Bitmap != nil {
		return nil
	}
	words := 1 << bits.Len(uint(f.Keys.Len/4))
	if err := ctx.Memory.Reserve(8 * int64(words)); err != nil {
		return err
	}
	f.bloom = column.Make[uint64](words)
	var s Scratch
	return forEachSlice(ctx, f.Keys, func(slice *column.Vector) {
		for _, hash := range s.hash(slice) {
			f.bloom[hash>>32&uint64(words-1)] |= bloomBits(hash)
		}
	})
}

func bloomBits(hash uint64) uint64 { return 1<<(hash&63) | 1<<(hash>>6&63) | 1<<(hash>>12&63) }

// Select returns the positions of the values that pass, in ascending order. It reuses the memory of rows.
func (f *Filter) Select(rows []uint32, v *column.Vector, s *Scratch) []uint32 {
	rows = column.Resize(rows, v.Len)
	n := 0
	if f.Bitmap != nil {
		n = kernel.SelectBits(rows, s.Integers(v), f.Min, f.Max, f.Bitmap)
	} else {
		bloom := f.bloom
		for i, hash := range s.hash(v) {
			rows[n] = uint32(i)
			if bloomBits(hash)&^bloom[hash>>32&uint64(len(bloom)-1)] == 0 {
				n++
			}
		}
	}
	if v.Nulls == nil {
		return rows[:n]
	}
	present := rows[:0]
	for _, row := range rows[:n] {
		if !v.Nulls[row] {
			present = append(present, row)
		}
	}
	return present
}
