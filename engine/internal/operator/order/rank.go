package order

import (
	"encoding/binary"
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/kernel"
)

// A dictionary is ranked whole if the rows outnumber its values by this factor. If its values outnumber the rows
// by as much, the rows are ranked as if they were flat. In between, the values that are used are ranked.
const lopsided = 16

// dictionary is one Dict, and the parts that are coded by it.
type dictionary struct {
	parts []*column.Vector
	rows  int
	// table gives each code's place among the values that are ranked, and later its rank.
	table []uint32
}

// rankParts gives each row of a text or nested column a number that orders it. Equal values get equal numbers.
func (j *job) rankParts(parts []*column.Vector) ([]lane, error) {
	dictionaries := map[*column.Vector]*dictionary{}
	for _, v := range parts {
		if v.Dict != nil {
			if dictionaries[v.Dict] == nil {
				dictionaries[v.Dict] = new(dictionary)
			}
			d := dictionaries[v.Dict]
			d.parts, d.rows = append(d.parts, v), d.rows+v.Len
		}
	}
	before := j.reserved.Load()
	flat := slices.DeleteFunc(slices.Clone(parts), func(v *column.Vector) bool { return v.Dict != nil })
	values, starts := roomFor(parts[0].Type, flat), make([]int, len(parts))
	for dict, d := range dictionaries {
		if dict.Len > lopsided*d.rows {
			delete(dictionaries, dict)
		} else if err := j.addDictionary(values, dict, d); err != nil {
			return nil, err
		}
	}
	for i, v := range parts {
		if starts[i] = values.Len; dictionaries[v.Dict] == nil {
			if err := j.appendTo(values, v); err != nil {
				return nil, err
			}
		}
	}
	ranks, highest, err := j.rank(values)
	if err != nil {
		return nil, err
	}
	kept := len(ranks)
	for _, d := range dictionaries {
		kept += len(d.table)
		for code, place := range d.table {
			d.table[code] = ranks[place]
		}
	}
	j.keepOnly(before + 4*int64(kept))
	lanes := make([]lane, len(parts))
	for i, v := range parts {
		if d := dictionaries[v.Dict]; d != nil {
			lanes[i] = rankedCodes{v, d.table, highest}
		} else {
			lanes[i] = shifted{integers[uint32]{ranks[starts[i]:][:v.Len], v.Nulls}, 0, uint64(highest)}
		}
	}
	return lanes, nil
}

// rankedCodes is the lane of a coded vector.
type rankedCodes struct {
	*column.Vector
	ranks   []uint32 // by code
	highest uint32
}

func (l rankedCodes) bounds() (lo, hi uint64) { return 0, uint64(l.highest) }

func (l rankedCodes) pack(dst []uint64, s slot) {
	var buffer [512]uint32
	for lo := 0; lo < l.Len; lo += len(buffer) {
		hi := min(l.Len, lo+len(buffer))
		block := integers[uint32]{values: buffer[:hi-lo]}
		for i, code := range l.Codes[lo:hi] {
			block.values[i] = l.ranks[code]
		}
		if l.Nulls != nil {
			block.nulls = l.Nulls[lo:hi]
		}
		block.pack(dst[lo:hi], s)
	}
}

func (j *job) addDictionary(values, dict *column.Vector, d *dictionary) error {
	if err := j.reserve(8 * int64(dict.Len)); err != nil {
		return err
	}
	d.table = make([]uint32, dict.Len)
	whole := dict.Len*lopsided <= d.rows
	if !whole {
		for _, v := range d.parts {
			for _, code := range v.Codes {
				d.table[code] = 1
			}
		}
	}
	used := make([]uint32, 0, min(dict.Len, d.rows))
	for code, mark := range d.table {
		if whole || mark != 0 {
			d.table[code] = uint32(values.Len + len(used))
			used = append(used, uint32(code))
		}
	}
	var chosen column.Vector
	chosen.Refer(dict, used)
	return j.appendTo(values, &chosen)
}

// rank numbers a flat vector's distinct values in rising order. The ranks of null rows mean nothing.
func (j *job) rank(values *column.Vector) (ranks []uint32, highest uint32, err error) {
	if values.Len > maxRows {
		return nil, 0, fault.New(fault.Unsupported, "a sort takes at most %d values", maxRows)
	}
	if err := j.reserve(21 * int64(values.Len)); err != nil { // two words, a mark and a rank
		return nil, 0, err
	}
	p := permutation{words: make([]uint64, values.Len), rowBits: rowBitsFor(values.Len)}
	for i := range p.words {
		p.words[i] = uint64(i)
	}
	sortValues, fresh := j.sortNested, make([]bool, values.Len)
	if values.Type.IsBytes() {
		sortValues = j.sortText
	}
	if err := sortValues(values, &p, fresh); err != nil {
		return nil, 0, err
	}
	ranks, mask := make([]uint32, values.Len), uint64(1)<<p.rowBits-1
	for i, word := range p.words {
		if fresh[i] && i > 0 {
			highest++
		}
		ranks[word&mask] = highest
	}
	return ranks, highest, nil
}

// sortNested sorts p, and marks in fresh each position whose value differs from the one before.
func (j *job) sortNested(values *column.Vector, p *permutation, fresh []bool) error {
	s := sorter{run: j.ctx.Run}
	compare := func(a, b uint64) int {
		if s.stop(1) {
			return 0
		}
		return kernel.CompareRows(values, int(a), values, int(b))
	}
	slices.SortFunc(p.words, compare)
	for i := 1; i < len(fresh); i++ {
		fresh[i] = compare(p.words[i-1], p.words[i]) != 0
	}
	return j.ctx.Err()
}

// sortText is sortNested for text and binary. It sorts by a few bytes, then each tie by the next few.
func (j *job) sortText(values *column.Vector, p *permutation, fresh []bool) (err error) {
	t := prefixes{data: values.Data, offsets: values.Offsets, rowBits: p.rowBits, width: int(64-lengthBits-p.rowBits) / 8}
	spare := make([]uint64, len(p.words))
	depth := t.load(p.words, 0)
	if p.words, spare, err = j.sortWords(p.words, spare); err != nil {
		return err
	}
	return j.betweenTies(*p, func(s *sorter, lo, hi int) { t.refine(s, p.words[lo:hi], spare[lo:hi], fresh[lo:hi], depth) })
}

const lengthBits = 3

// prefixes makes words of text: width bytes, padded with zeros; how many of those the value has; and the row.
type prefixes struct {
	data    []byte
	offsets []int64
	rowBits uint
	width   int
}

func (t *prefixes) from(word uint64, depth int) []byte {
	row := word & (1<<t.rowBits - 1)
	return t.data[int(t.offsets[row])+depth : t.offsets[row+1]]
}

// load fills words with the first bytes from depth on that they do not all share, and gives the depth after those.
func (t *prefixes) load(words []uint64, depth int) int {
	common := t.from(words[0], depth)
	for i := 1; i < len(words) && len(common) > 0; i++ {
		text := t.from(words[i], depth)
		if len(text) < len(common) || string(text[:len(common)]) != string(common) {
			n := 0
			for n < len(text) && text[n] == common[n] {
				n++
			}
			common = common[:n]
		}
	}
	depth += len(common)
	for i, word := range words {
		text := t.from(word, depth)
		var head uint64
		if cap(text) >= 8 {
			head = binary.BigEndian.Uint64(text[:8])
		} else {
			var padded [8]byte
			copy(padded[:], text)
			head = binary.BigEndian.Uint64(padded[:])
		}
		n := uint64(min(len(text), t.width))
		words[i] = head&^(^uint64(0)>>(8*n)) | n<<t.rowBits | word&(1<<t.rowBits-1)
	}
	return depth + t.width
}

func (t *prefixes) refine(s *sorter, words, spare []uint64, fresh []bool, depth int) {
	eachTie(words, t.rowBits, func(lo, hi int) {
		fresh[lo] = true
		ended := int(words[lo]>>t.rowBits&(1<<lengthBits-1)) < t.width
		if hi-lo == 1 || ended || s.stop(hi-lo) {
			return
		}
		next := t.load(words[lo:hi], depth)
		s.sort(words[lo:hi], spare[lo:hi])
		t.refine(s, words[lo:hi], spare[lo:hi], fresh[lo:hi], next)
	})
}
