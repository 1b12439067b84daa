package join

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/exec"
	"grism/engine/internal/fault"
	"grism/engine/internal/group"
	"grism/engine/internal/memory"
)

// Index is a hash table that outlives the pipelines which probe it: it holds the build side of some joins for as long as
// a recursion runs. Unlike a Node, it belongs to one run. It never spills.
type Index struct {
	// Initial emits the rows that the table starts with. It runs when the first join on the table starts.
	Initial exec.Node
	// Grows is set if rows are added later.
	Grows bool

	layout *layout
	block  *block
	memory *memory.Budget
	// held is what a table that grows has reserved, apart from its keys.
	held   memory.Reservation
	groups []uint32
}

// NewIndex returns an index by keys, that stores the given columns of initial.
func NewIndex(initial exec.Node, keys []*bound.Expr, columns []*bound.Column, grows bool) *Index {
	return &Index{Initial: initial, Grows: grows, layout: newLayout(initial.Info().Schema, keys, columns)}
}

// Release frees the table.
func (x *Index) Release() {
	if x.memory != nil {
		x.memory.ReleaseAll()
	}
	x.block, x.memory = nil, nil
}

var errIndexTooLarge = fault.New(fault.MemoryLimit, "a hash table that is kept between rounds does not fit in memory_limit")

func (x *Index) build(r *joinRun) error {
	x.memory = r.ctx.Memory
	if x.Grows {
		return x.startGrowing(r.ctx)
	}
	c, err := collect(r.ctx, x.Initial, x.layout)
	if err != nil {
		return err
	}
	if !c.spilling.Load() {
		rows := c.buffers[0].rows
		x.block, err = r.newBlock(memory.NewBudget(x.memory, 0), rows, keysOf(x.layout, rows.Columns), float64(rows.Len)+r.ProbeRows)
	}
	if err != nil {
		return err
	}
	if x.block == nil {
		return errIndexTooLarge
	}
	c.buffers[0].release()
	x.block.rows.Force(x.block.table.capacity())
	x.block.shareDictionaries(r.ctx)
	return nil
}

func (x *Index) startGrowing(ctx *exec.Context) error {
	types := bound.Types(x.layout.columns)
	t := &table{rows: column.EmptyBatch(types[:x.layout.stored]), lists: new(rowLists)}
	if len(x.layout.keys) > 0 {
		t.hashed = group.NewTable(keysOf(x.layout, types), x.memory)
	}
	x.block, x.held = &block{table: t}, memory.Reservation{Budget: x.memory}
	input, err := ctx.Start(x.Initial)
	if err != nil {
		return err
	}
	add := x.Adder(x.Initial.Info().Schema)
	if err := exec.Pull(input, new(exec.Worker), func(_ *exec.Worker, b *column.Batch) error { return add(b) }); err != nil {
		return err
	}
	return x.Seal()
}

// BeginRound marks the rows so far as the older ones.
func (x *Index) BeginRound() { x.block.table.lists.older = uint32(x.block.table.rows.Len) }

// Adder returns a function that adds batches with the given columns to a table that grows. Only one goroutine may add at
// a time, while no join runs, and it must then call Seal.
func (x *Index) Adder(schema []*bound.Column) func(*column.Batch) error {
	values, keys := eval.CompileAll(x.layout.values, schema), make([]*column.Vector, len(x.layout.keys))
	return func(b *column.Batch) error {
		b, err := values.Eval(b)
		if err != nil {
			return err
		}
		t := x.block.table
		if t.rows.Len+b.Len > maxListedRows {
			return fault.New(fault.Execution, "a join within a recursion has more than %d rows on one side", maxListedRows)
		}
		for i, at := range x.layout.keys {
			keys[i] = b.Columns[at]
		}
		x.groups = column.Resize(x.groups, b.Len)
		if t.hashed == nil {
			clear(x.groups)
		} else if err := t.hashed.Insert(keys, x.groups); err != nil {
			return err
		}
		dropNulls(keys, x.groups)
		t.lists.add(x.groups, uint32(t.rows.Len))
		t.rows.Append(b)
		return x.held.Resize(capacity(t.rows.Columns) + t.lists.size())
	}
}

// Seal makes the rows that have been added ready to be probed.
func (x *Index) Seal() error {
	if hashed := x.block.table.hashed; hashed != nil {
		return hashed.Seal()
	}
	return nil
}

// IndexJoin is a hash join whose build side, the right, is an Index. Its kind is inner, or for an index that does not grow
// also left, semi or anti. Its operators may be pulled again after they report the end.
type IndexJoin struct {
	Hash
	Index *Index
	// Older hides the rows that were added since Index.BeginRound.
	Older bool
}

// Info implements exec.Node.
func (j *IndexJoin) Info() exec.Info {
	info := j.Hash.Info()
	info.Name = "IndexJoinExec"
	return info
}

// Detail implements exec.Node.
func (j *IndexJoin) Detail() string {
	switch {
	case j.Older:
		return j.Match.Detail() + ", table: grows, without this round's rows"
	case j.Index.Grows:
		return j.Match.Detail() + ", table: grows"
	}
	return j.Match.Detail() + ", table: built once"
}

// Start implements exec.Node.
func (j *IndexJoin) Start(ctx *exec.Context) (*exec.Pipeline, error) {
	r := j.newRun(ctx)
	r.buildLayout = j.Index.layout
	if j.Index.block == nil {
		if err := j.Index.build(r); err != nil {
			return nil, err
		}
	}
	whole, left := j.Index.block, j.Sides[bound.Left]
	if j.Older {
		older := *whole.table
		older.olderOnly, whole = true, &block{table: &older}
	}
	input, err := ctx.Start(left)
	if err != nil {
		return nil, err
	}
	schema := left.Info().Schema
	return input.Then(func(_ *exec.Worker, input exec.Operator) exec.Operator {
		p := r.newProber(schema, j.Keys[bound.Left])
		p.start(whole, input)
		return repeatedProber{p}
	}), nil
}

// repeatedProber is a prober that goes back to its input after each end.
type repeatedProber struct{ *prober }

func (p repeatedProber) Next() (*column.Batch, error) {
	if p.phase == ended {
		p.phase = pulling
	}
	return p.prober.Next()
}
