package aggregate

import (
	"math"

	"grism/engine/internal/column"
	"grism/engine/internal/operator/spill"
)

// spilledValues stands in for the collector of a lone group whose values do not fit. They stay in their run, which is
// read several times to find their median.
type spilledValues struct {
	from *partitions
	run  spill.Run
	// column is the place of their lists in the run.
	column int
}

func (*spilledValues) grow(int)                               {}
func (*spilledValues) update(*input) error                    { return nil }
func (*spilledValues) export() []*column.Vector               { return nil }
func (*spilledValues) merge([]uint32, []*column.Vector) error { return nil }
func (*spilledValues) size() int64                            { return 0 }

// leaveMediansOnDisk drops the values that only medians need. The state has one group, and is merging run.
func (s *state) leaveMediansOnDisk(from *partitions, run spill.Run) {
	at := len(s.recipe.keyTypes)
	for i, p := range s.recipe.parts {
		if _, ok := s.accumulators[i].(*collector); ok && !p.listed {
			s.accumulators[i] = &spilledValues{from, run, at}
		}
		at += len(p.states)
	}
}

const signBit = 1 << 63

// ordinal maps numbers to words in the same order, with NaN last.
func ordinal(x float64) uint64 {
	word := math.Float64bits(x)
	switch {
	case math.IsNaN(x):
		return math.MaxUint64
	case word >= signBit:
		return ^word
	default:
		return word | signBit
	}
}

func fromOrdinal(word uint64) float64 {
	if word >= signBit {
		return math.Float64frombits(word - signBit)
	}
	return math.Float64frombits(^word)
}

// median finds the two middle values a digit at a time, from the highest, by counting the values that begin as they do.
func (v *spilledValues) median() (*column.Vector, error) {
	const digitBits = 11 // six passes, with counts that fit the first-level cache
	var (
		prefixes [2]uint64
		ranks    [2]int64
		in       input
	)
	for shift := 63 / digitBits * digitBits; shift >= 0; shift -= digitBits {
		var counts [2][1 << digitBits]int64
		total := int64(0)
		err := v.from.read(v.run, func(b *column.Batch) error {
			in.value = b.Columns[v.column].Children[0]
			total += int64(in.value.Len)
			for _, x := range in.asFloats() {
				for i, prefix := range prefixes {
					if word := ordinal(x) >> shift; word>>digitBits == prefix {
						counts[i][word%(1<<digitBits)]++
					}
				}
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
		if total == 0 {
			return column.FromValues(float64Type, nil), nil
		}
		if shift+digitBits > 63 {
			ranks = [2]int64{(total - 1) / 2, total / 2}
		}
		for i := range prefixes {
			digit := uint64(0)
			for ; ranks[i] >= counts[i][digit]; digit++ {
				ranks[i] -= counts[i][digit]
			}
			prefixes[i] = prefixes[i]<<digitBits | digit
		}
	}
	return column.Wrap(float64Type, []float64{median([]float64{fromOrdinal(prefixes[0]), fromOrdinal(prefixes[1])})}), nil
}
