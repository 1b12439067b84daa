package aggregate

import (
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

// choice is a group's value as a row of the pool, and its best row in the batch at hand. Either may be None.
type choice struct{ kept, candidate uint32 }

// picker keeps one value of any type for each group: the first, last, min or max.
type picker struct {
	cells[choice]
	// order is the result of comparing a better value with a worse, or 0 if position decides, as last says.
	order int
	last  bool
	// pool also holds values that were replaced, until they are half of it.
	pool          *column.Vector
	touched, rows []uint32
}

func newPicker(t *column.Type, function string) *picker {
	p := &picker{pool: column.New(t, 0), last: function == "last"}
	p.initial = choice{column.None, column.None}
	switch function {
	case "min":
		p.order = -1
	case "max":
		p.order = 1
	}
	return p
}

// beats reports whether row i of a replaces row j of b, which came earlier.
func (p *picker) beats(a *column.Vector, i uint32, b *column.Vector, j uint32) bool {
	return p.last || (p.order != 0 && kernel.CompareRows(a, int(i), b, int(j))*p.order > 0)
}

func (p *picker) update(in *input) error {
	p.add(in.groups, in.value)
	return nil
}

func (p *picker) add(groups []uint32, v *column.Vector) {
	p.touched, p.rows = p.touched[:0], p.rows[:0]
	for i, g := range groups {
		switch c := &p.all[g]; {
		case v.IsNull(i):
		case c.candidate == column.None:
			c.candidate, p.touched = uint32(i), append(p.touched, g)
		case p.beats(v, uint32(i), v, c.candidate):
			c.candidate = uint32(i)
		}
	}
	for _, g := range p.touched {
		c := &p.all[g]
		if c.kept == column.None || p.beats(v, c.candidate, p.pool, c.kept) {
			c.kept, p.rows = uint32(p.pool.Len+len(p.rows)), append(p.rows, c.candidate)
		}
		c.candidate = column.None
	}
	if p.pool.AppendRows(v, p.rows); p.pool.Len > 2*len(p.all) {
		p.pool = p.export()[0]
		for g := range p.values() {
			if p.all[g].kept != column.None {
				p.all[g].kept = uint32(g)
			}
		}
	}
}

func (p *picker) export() []*column.Vector {
	rows, out := make([]uint32, len(p.values())), column.New(p.pool.Type, 0)
	for g := range rows {
		rows[g] = p.all[g].kept
	}
	out.AppendRows(p.pool, rows)
	return []*column.Vector{out}
}

func (p *picker) merge(groups []uint32, states []*column.Vector) error {
	p.add(groups, states[0])
	return nil
}

func (p *picker) size() int64 { return p.cells.size() + p.pool.Footprint() }
