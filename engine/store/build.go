package store

import (
	"context"
	"slices"
)

// NewColumn makes the lists in which source first+i has the one entry members[i], or none for a column.None.
// It keeps members.
func NewColumn(first uint32, members []uint32) *Lists {
	l := &Lists{First: first, To: members}
	entries := measure(l).entries
	if dense(uint64(len(members)), entries) {
		return l
	}
	l = &Lists{Keys: make([]uint32, 0, entries), To: make([]uint32, 0, entries)}
	for i, member := range members {
		if member != none {
			l.Keys, l.To = append(l.Keys, first+uint32(i)), append(l.To, member)
		}
	}
	return l.settle()
}

// Invert makes the lists from each member of a column, as NewColumn takes it, to the rows that hold it.
func Invert(first uint32, members []uint32) *Lists {
	l := group(members, nil)
	offset(l.To, first)
	return l
}

// NewLists makes lists in which entry i leads from sources[i] to to[i], has the Via first+i, and plays roles[i]
// unless roles is nil. It stops early with the context's error.
func NewLists(ctx context.Context, sources, to, roles []uint32, first uint32) (*Lists, error) {
	var order []uint32
	for _, keys := range [][]uint32{to, roles} {
		if !sortedBy(keys, order) {
			order = group(keys, order).To
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
	l := group(sources, order)
	l.Via, l.To = l.To, pick(to, l.To)
	if roles != nil {
		l.Roles = pick(roles, l.Via)
	}
	offset(l.Via, first)
	return l, nil
}

func sortedBy(keys, order []uint32) bool {
	return slices.IsSorted(keys) && (order == nil || len(keys) == 0 || keys[0] == keys[len(keys)-1])
}

func pick(values, positions []uint32) []uint32 {
	picked := make([]uint32, len(positions))
	for i, at := range positions {
		picked[i] = values[at]
	}
	return picked
}

func offset(values []uint32, by uint32) {
	if by != 0 {
		for i := range values {
			values[i] += by
		}
	}
}

// group lists, for each key but none, the positions that hold it, as they come in order (nil for rising).
func group(keys, order []uint32) *Lists {
	least, end, n := none, uint32(0), 0
	for _, key := range keys {
		if key != none {
			least, end = min(least, key), max(end, key+1)
			n++
		}
	}
	if n == 0 || dense(uint64(end), n) {
		least = 0
	} else if !dense(uint64(end-least), n) {
		return groupSparse(keys, order, n)
	}
	// Counted two places on, a key's cursor ends where the next key's list starts.
	offsets := make([]uint32, int(end-least)+2)
	for _, key := range keys {
		if key != none {
			offsets[int(key-least)+2]++
		}
	}
	var sum uint32
	for i, count := range offsets {
		sum += count
		offsets[i] = sum
	}
	positions, cursors := make([]uint32, n), offsets[1:]
	if order == nil {
		scatter(positions, cursors, keys, least)
	} else {
		scatterInOrder(positions, cursors, keys, order, least)
	}
	return &Lists{First: least, Offsets: offsets[:len(offsets)-1], To: positions}
}

func scatter(positions, cursors, keys []uint32, least uint32) {
	for i, key := range keys {
		if key != none {
			cursor := &cursors[key-least]
			positions[*cursor] = uint32(i)
			*cursor++
		}
	}
}

// scatterInOrder reads a block of keys before it places any, so that the cache misses of the reads overlap.
func scatterInOrder(positions, cursors, keys, order []uint32, least uint32) {
	var block [2048]uint32
	for part := range slices.Chunk(order, len(block)) {
		for i, at := range part {
			block[i] = keys[at]
		}
		for i, at := range part {
			if key := block[i]; key != none {
				cursor := &cursors[key-least]
				positions[*cursor] = at
				*cursor++
			}
		}
	}
}

// groupSparse is group in memory that depends on the number of keys, and not on their range.
func groupSparse(keys, order []uint32, n int) *Lists {
	pairs := make([]uint64, 0, n)
	for i, key := range keys {
		at := uint32(i)
		if order != nil {
			at = order[i]
			key = keys[at]
		}
		if key != none {
			pairs = append(pairs, uint64(key)<<32|uint64(at))
		}
	}
	sortByHighHalf(pairs)
	l := &Lists{To: make([]uint32, n)}
	for i, pair := range pairs {
		if i == 0 || pair>>32 != pairs[i-1]>>32 {
			l.Keys, l.Offsets = append(l.Keys, uint32(pair>>32)), append(l.Offsets, uint32(i))
		}
		l.To[i] = uint32(pair)
	}
	l.Offsets = append(l.Offsets, uint32(n))
	return l.settle()
}

// sortByHighHalf is a stable radix sort. Its even number of passes leaves the result in pairs.
func sortByHighHalf(pairs []uint64) {
	spare := make([]uint64, len(pairs))
	for shift := 32; shift < 64; shift += 8 {
		var cursors [256]int
		for _, pair := range pairs {
			cursors[uint8(pair>>shift)]++
		}
		sum := 0
		for digit, count := range cursors {
			cursors[digit], sum = sum, sum+count
		}
		for _, pair := range pairs {
			digit := uint8(pair >> shift)
			spare[cursors[digit]] = pair
			cursors[digit]++
		}
		pairs, spare = spare, pairs
	}
}
