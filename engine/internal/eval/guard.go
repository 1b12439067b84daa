package eval

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

// branch is an expression that is evaluated on only some rows of its parent's batch.
type branch struct {
	parent *scope
	inputs []*node
	scope  scope
	root   *node
	batch  column.Batch
	taken  []column.Vector
}

func (s *scope) branch(e *bound.Expr) *branch {
	b := &branch{parent: s, scope: scope{open: true}}
	b.root = b.scope.compile(e)
	for _, read := range b.scope.reads {
		b.inputs = append(b.inputs, s.compile(read.expr))
	}
	b.batch.Columns = make([]*column.Vector, len(b.inputs))
	return b
}

// eval gives a value for each of rows, which rise and are not empty, or one for all. Nil stands for every row.
func (b *branch) eval(rows []uint32) (*column.Vector, error) {
	b.batch.Len = b.parent.batch.Len
	some := rows != nil && len(rows) < b.batch.Len
	if some {
		b.batch.Len, b.taken = len(rows), column.Resize(b.taken, len(b.inputs))
	}
	for i, input := range b.inputs {
		v, err := input.eval()
		if err != nil {
			return nil, err
		}
		if b.batch.Columns[i] = v; some {
			b.taken[i].Take(v, rows)
			b.batch.Columns[i] = &b.taken[i]
		}
	}
	b.scope.start(&b.batch)
	return b.root.eval()
}

// operands adds to list what a chain of one operator joins, from left to right.
func operands(op string, e *bound.Expr, list []*bound.Expr) []*bound.Expr {
	if e.Op != op {
		return append(list, e)
	}
	for _, arg := range e.Args {
		list = operands(op, arg, list)
	}
	return list
}

// minLookup is how many comparisons cost about as much as one look-up in a set.
const minLookup = 4

// gatherEqualities turns each long run of alternatives like x = 1 | x = 2 into one is_in.
func gatherEqualities(terms []*bound.Expr) (gathered []*bound.Expr) {
	for len(terms) > 0 {
		first, n := terms[0], 0
		for n < len(terms) && terms[n].Op == "eq" && terms[n].Args[1].Op == bound.OpConst && terms[n].Args[0].Equal(first.Args[0]) {
			n++
		}
		if n < minLookup || first.Volatile() {
			n = max(n, 1)
			gathered = append(gathered, terms[:n]...)
		} else {
			list := column.New(column.ListOf(first.Args[0].Type), 0)
			for _, term := range terms[:n] {
				list.Children[0].Append(term.Args[1].Value)
			}
			list.EndRow()
			gathered = append(gathered, bound.Call("is_in", first.Type, first.Args[0], bound.Const(list)))
		}
		terms = terms[n:]
	}
	return gathered
}

// compileLogic compiles a whole chain of "and" or of "or". A term that may raise sees only the undecided rows.
func compileLogic(n *node) func() (*column.Vector, error) {
	terms := operands(n.expr.Op, n.expr, nil)
	if n.expr.Op == "or" {
		terms = gatherEqualities(terms)
	}
	plain, guarded := make([]*node, len(terms)), make([]*branch, len(terms))
	for i, term := range terms {
		if i > 0 && term.Fallible() {
			guarded[i] = n.scope.branch(term)
		} else {
			plain[i] = n.scope.compile(term)
		}
	}
	logic := kernel.Logic{Or: n.expr.Op == "or"}
	var lent column.Vector
	return func() (v *column.Vector, err error) {
		logic.Start(n.dst(), n.scope.batch.Len)
		for i, term := range plain {
			var rows []uint32
			if term != nil {
				if term.uses == 1 {
					term.out = &lent
				}
				v, err = term.eval()
			} else if rows = logic.Undecided(); len(rows) > 0 {
				v, err = guarded[i].eval(rows)
			} else {
				break
			}
			if err != nil {
				return nil, err
			}
			logic.Add(v, rows)
		}
		return logic.Finish(), nil
	}
}

// choice is a when or a coalesce. Each value is evaluated on the rows that reach it, and gathered back into order.
type choice struct {
	node *node
	// tests is empty for a coalesce.
	tests, values []*branch
	// constants holds the values if all are constant, and is the dictionary of the result.
	constants         *column.Vector
	found             column.Vector
	left, hit, places []uint32
}

func compileChoice(n *node) func() (*column.Vector, error) {
	c, args := &choice{node: n}, n.expr.Args
	for i, arg := range args {
		if n.expr.Op == "when" && i%2 == 0 && i < len(args)-1 {
			c.tests = append(c.tests, n.scope.branch(arg))
		} else {
			c.values = append(c.values, n.scope.branch(arg))
		}
	}
	if len(c.tests) > 0 && !slices.ContainsFunc(c.values, func(b *branch) bool { return b.root.expr.Op != bound.OpConst }) {
		c.constants = column.New(n.expr.Type, 0)
		for _, value := range c.values {
			c.constants.Append(value.root.value)
		}
	}
	return c.eval
}

func (c *choice) eval() (*column.Vector, error) {
	n := c.node.scope.batch.Len
	c.left, c.hit, c.places = column.Resize(c.left, n), column.Resize(c.hit, n), column.Resize(c.places, n)
	for i := range c.left {
		c.left[i] = uint32(i)
	}
	c.found.Reset(c.node.expr.Type, 0)
	for i, value := range c.values {
		rows := c.left
		if i < len(c.tests) && len(rows) > 0 {
			test, err := c.tests[i].eval(rows)
			if err != nil {
				return nil, err
			}
			rows = c.split(test)
		}
		if len(rows) == 0 {
			continue
		}
		v, err := value.eval(rows)
		if err != nil {
			return nil, err
		}
		if v.Len == n && c.constants == nil && (len(c.tests) > 0 || !slices.Contains(v.Nulls, true)) {
			return v, nil
		}
		c.place(i, v, rows)
	}
	if c.constants != nil {
		c.node.dst().Refer(c.constants, c.places)
	} else {
		c.node.dst().Take(&c.found, c.places)
	}
	return c.node.out, nil
}

// split takes from the rows that are left those that pass a test, and gives them.
func (c *choice) split(test *column.Vector) []uint32 {
	truths, nulls, mask := column.Values[uint8](test), kernel.Bits(test.Nulls), kernel.Spread(test)
	hits, misses := 0, 0
	for i, row := range c.left {
		truth := truths[i&mask]
		if len(nulls) > 0 {
			truth &^= nulls[i&mask]
		}
		c.hit[hits], c.left[misses] = row, row
		hits, misses = hits+int(truth&1), misses+int(^truth&1)
	}
	c.left = c.left[:misses]
	return c.hit[:hits]
}

// place notes v as the value of rows. In a coalesce, the null ones are left for the next value.
func (c *choice) place(index int, v *column.Vector, rows []uint32) {
	first, mask := index, kernel.Spread(v)
	if c.constants == nil {
		first = c.found.Len
		c.found.Append(v)
	}
	for i, row := range rows {
		c.places[row] = uint32(first + i&mask)
	}
	if len(c.tests) == 0 {
		c.left = c.left[:0]
		for i, row := range rows {
			if v.IsNull(i & mask) {
				c.left = append(c.left, row)
			}
		}
	}
}
