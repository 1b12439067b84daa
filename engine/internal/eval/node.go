package eval

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/kernel"
)

// scope is expressions that are evaluated on the same rows, and so can share their parts.
type scope struct {
	layout []*bound.Column
	// open scopes add to their layout each column that they meet.
	open  bool
	reads []*node
	// wide indexes layout and reads, once there are many.
	wide  map[*bound.Column]place
	batch *column.Batch
	turn  uint64
}

// node is a compiled expression. Its value has the batch's rows, or one row for all if it is the same in every batch.
type node struct {
	expr  *bound.Expr
	scope *scope
	args  []*node
	run   func() (*column.Vector, error)
	// out receives a computed value. A sole user may lend it.
	out   *column.Vector
	value *column.Vector
	turn  uint64
	uses  int
	// narrow is set for a wide decimal that may be computed in 64 bits.
	narrow *narrowing
	// callers holds some nodes whose first argument this is: where an equal expression would be found.
	callers []*node
}

// maxCallers keeps the search for an equal expression short.
const maxCallers = 64

func (s *scope) start(b *column.Batch) {
	s.batch = b
	s.turn++
}

func (n *node) eval() (_ *column.Vector, err error) {
	if n.run != nil && n.turn != n.scope.turn {
		if n.value, err = n.run(); err != nil {
			return nil, err
		}
		n.turn = n.scope.turn
	}
	return n.value, nil
}

func (n *node) dst() *column.Vector {
	if n.out == nil {
		n.out = new(column.Vector)
	}
	return n.out
}

func (s *scope) compile(e *bound.Expr) *node {
	n := s.build(e)
	n.uses++
	return n
}

func (s *scope) build(e *bound.Expr) *node {
	if e.Op == bound.OpColumn {
		return s.read(e)
	}
	n := &node{expr: e, scope: s}
	switch {
	case e.Op == bound.OpConst:
		n.value = e.Value
		return n
	case e.Op == bound.OpCall && e.Func.Lazy != nil:
		lazy := e.Func.Lazy(e, s)
		n.run = func() (*column.Vector, error) { return lazy(n.dst(), s.batch.Len) }
		return n
	}
	n.args = make([]*node, len(e.Args))
	for i, arg := range e.Args {
		n.args[i] = s.compile(arg)
	}
	// A volatile call is never shared, and so neither is anything that uses it.
	if len(n.args) > 0 && (e.Op != bound.OpCall || e.Func.Deterministic) {
		first := n.args[0]
		if i := slices.IndexFunc(first.callers, n.sameAs); i >= 0 {
			return first.callers[i]
		}
		if len(first.callers) < maxCallers {
			first.callers = append(first.callers, n)
		}
	}
	if e.Op.ReadsEntity() {
		n.run = compileRead(n)
	} else {
		n.run = compileCall(n)
	}
	if n.narrow = newNarrowing(n); n.narrow != nil {
		n.run = narrowFirst(n, n.run)
	}
	return n
}

func (n *node) sameAs(o *node) bool {
	return n.expr.SameOperation(o.expr) && slices.EqualFunc(n.args, o.args, func(a, b *node) bool {
		return a == b || (a.expr.Op == bound.OpConst && a.expr.Equal(b.expr))
	})
}

func (s *scope) read(e *bound.Expr) *node {
	known, at := s.find(e.Column)
	if known != nil {
		return known
	}
	n := &node{expr: e, scope: s, run: func() (*column.Vector, error) {
		if at < 0 {
			return nil, fault.New(fault.Internal, "internal error: the column %q is not among an expression's inputs", e.Column.Name)
		}
		return s.batch.Columns[at], nil
	}}
	if s.reads = append(s.reads, n); s.wide != nil {
		s.wide[e.Column] = place{n, at}
	}
	return n
}

// place is where a column is in a layout, and the node that reads it if there is one yet.
type place struct {
	read *node
	at   int
}

// find gives the node that reads a column, or else its place in the layout, which an open scope adds it to.
func (s *scope) find(c *bound.Column) (*node, int) {
	const few = 64 // columns read; below this, searching the lists is quicker than making a map
	if s.wide == nil && len(s.reads) > few && !s.open {
		s.wide = make(map[*bound.Column]place, len(s.layout))
		for at, c := range slices.Backward(s.layout) {
			s.wide[c] = place{at: at}
		}
		for _, n := range s.reads {
			s.wide[n.expr.Column] = place{read: n}
		}
	}
	if p, ok := s.wide[c]; ok {
		return p.read, p.at
	}
	for _, n := range s.reads {
		if n.expr.Column == c {
			return n, 0
		}
	}
	if s.open {
		s.layout = append(s.layout, c)
	}
	return nil, slices.Index(s.layout, c)
}

func compileRead(n *node) func() (*column.Vector, error) {
	read := compileEntity(n.expr)
	return func() (*column.Vector, error) {
		entities, err := n.args[0].eval()
		if err != nil {
			return nil, err
		}
		return read(entities)
	}
}

func compileCall(n *node) func() (*column.Vector, error) {
	e := n.expr
	f, args := e.Func.Kernel(e), make([]*column.Vector, len(n.args))
	varies := func(arg *bound.Expr) bool { return !arg.IsConst() }
	byEntry := len(args) > 0 && e.Func.Deterministic && e.Func.NullIfNull.Has(0) && !slices.ContainsFunc(e.Args[1:], varies)
	// A volatile call has a value for each row, even of constant arguments, so its first argument is broadcast.
	var broadcast *output
	if len(args) > 0 && !e.Func.Deterministic {
		broadcast = &output{node: n.args[0]}
	}
	var cache dictionaryCache
	return func() (_ *column.Vector, err error) {
		rows := 1
		if len(args) == 0 {
			rows = n.scope.batch.Len
		}
		for i, arg := range n.args {
			if i == 0 && broadcast != nil {
				args[i], err = broadcast.eval(n.scope.batch.Len)
			} else {
				args[i], err = arg.eval()
			}
			if err != nil {
				return nil, err
			}
			rows = max(rows, args[i].Len)
		}
		if byEntry && args[0].Dict != nil && cache.apply(n.dst(), f, args) {
			return n.out, nil
		}
		return n.dst(), f(n.dst(), args, rows)
	}
}

// dictionaryCache holds a function's value for each entry of a dictionary.
type dictionaryCache struct {
	dict, values *column.Vector
	rows         int // seen with dict
	raised       bool
}

// maxCachedBytes bounds a dictionary that is computed whole, since each worker keeps its own result.
const maxCachedBytes = 1 << 20

// apply computes f, which is null for null, of a coded vector and constants, and reports whether it did. It waits for
// as many rows as there are entries, so the dictionary never costs more than the rows have.
func (c *dictionaryCache) apply(dst *column.Vector, f kernel.Func, args []*column.Vector) bool {
	coded := args[0]
	if c.dict != coded.Dict {
		*c = dictionaryCache{dict: coded.Dict}
	}
	if c.values == nil {
		if c.rows += coded.Len; c.raised || c.rows < c.dict.Len || c.dict.Size() > maxCachedBytes {
			return false
		}
		values := new(column.Vector)
		args[0] = c.dict
		c.raised = f(values, args, c.dict.Len) != nil // perhaps for an entry that no row uses
		if args[0] = coded; c.raised {
			return false
		}
		c.values = values
	}
	if codes := coded.Codes[:coded.Len]; c.values.Type.Width() > 0 {
		dst.Take(c.values, codes)
	} else {
		dst.Refer(c.values, codes)
	}
	kernel.AddNulls(dst, coded.Nulls)
	return true
}
