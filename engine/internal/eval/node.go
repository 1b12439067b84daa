package eval

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/kernel"
)

// Expressions compile to a graph of nodes in which equal subexpressions are shared. For a*b + 1 and a*b > 9, one node
// reads a, one reads b, and one multiplies them. The second a*b is found among the parents of its first argument, a.
// Each node caches its value with the scope's epoch, which advances with every batch, so the product is computed once a
// batch.

// scope is a set of expressions that are evaluated on the same rows, and so can share subexpressions.
type scope struct {
	layout []*bound.Column
	// open is set if the layout is not given in advance: each column is added to it when it is first read.
	open  bool
	reads []*node
	// byColumn replaces linear searches of layout and reads, once many columns are read.
	byColumn map[*bound.Column]columnSlot
	batch    *column.Batch
	epoch    uint64
}

// node is a compiled expression. Its value has a row for each row of the batch, or just one if it is a constant.
type node struct {
	expr  *bound.Expr
	scope *scope
	args  []*node
	run   func() (*column.Vector, error)
	// out is the vector that the value is computed into. If the node has only one user, that user may supply it.
	out   *column.Vector
	value *column.Vector
	epoch uint64
	uses  int
	// narrow is set for a wide decimal that may be computed in 64 bits.
	narrow *narrowing
	// parents holds nodes whose first argument is this one. build searches them for a common subexpression.
	parents []*node
}

// maxParents bounds the search for a common subexpression.
const maxParents = 64

func (s *scope) start(b *column.Batch) {
	s.batch = b
	s.epoch++
}

func (n *node) eval() (_ *column.Vector, err error) {
	if n.run != nil && n.epoch != n.scope.epoch {
		if n.value, err = n.run(); err != nil {
			return nil, err
		}
		n.epoch = n.scope.epoch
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
		if i := slices.IndexFunc(first.parents, n.sameAs); i >= 0 {
			return first.parents[i]
		}
		if len(first.parents) < maxParents {
			first.parents = append(first.parents, n)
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
	s.reads = append(s.reads, n)
	if s.byColumn != nil {
		s.byColumn[e.Column] = columnSlot{n, at}
	}
	return n
}

// columnSlot is a column's index in the layout, and the node that reads it, if there is one yet.
type columnSlot struct {
	read *node
	at   int
}

// find returns the node that already reads a column. If there is none, it returns the column's index in the layout, or
// -1. An open scope first adds the column to its layout.
func (s *scope) find(c *bound.Column) (*node, int) {
	const few = 64 // columns read; below this, searching the lists is quicker than making a map
	if s.byColumn == nil && len(s.reads) > few && !s.open {
		s.byColumn = make(map[*bound.Column]columnSlot, len(s.layout))
		for at, c := range slices.Backward(s.layout) {
			s.byColumn[c] = columnSlot{at: at}
		}
		for _, n := range s.reads {
			s.byColumn[n.expr.Column] = columnSlot{read: n}
		}
	}
	if p, ok := s.byColumn[c]; ok {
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
	cacheable := len(args) > 0 && e.Func.Deterministic && e.Func.NullIfNull.Has(0) && !slices.ContainsFunc(e.Args[1:], varies)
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
		if cacheable && args[0].Dict != nil && cache.apply(n.dst(), f, args) {
			return n.out, nil
		}
		return n.dst(), f(n.dst(), args, rows)
	}
}

// dictionaryCache holds a function's result for each entry of a dictionary, so that each row only looks up its code.
type dictionaryCache struct {
	dict, values *column.Vector
	rows         int // the rows seen so far with dict
	raised       bool
}

// maxCachedBytes is the maximum size of a dictionary whose results are cached, since each worker keeps its own copy.
const maxCachedBytes = 1 << 20

// apply computes f from the cache, and reports whether it could. args[0] is dictionary-encoded, the other arguments are
// constants, and f must return null for null. The cache is filled only after as many rows as the dictionary has
// entries, so filling it never costs more than those rows did.
func (c *dictionaryCache) apply(dst *column.Vector, f kernel.Func, args []*column.Vector) bool {
	encoded := args[0]
	if c.dict != encoded.Dict {
		*c = dictionaryCache{dict: encoded.Dict}
	}
	if c.values == nil {
		c.rows += encoded.Len
		if c.raised || c.rows < c.dict.Len || c.dict.Size() > maxCachedBytes {
			return false
		}
		values := new(column.Vector)
		args[0] = c.dict
		c.raised = f(values, args, c.dict.Len) != nil // no row may use the entry that failed, so fall back to the rows
		args[0] = encoded
		if c.raised {
			return false
		}
		c.values = values
	}
	codes := encoded.Codes[:encoded.Len]
	if c.values.Type.Width() > 0 {
		dst.Take(c.values, codes)
	} else {
		dst.Refer(c.values, codes)
	}
	kernel.AddNulls(dst, encoded.Nulls)
	return true
}
