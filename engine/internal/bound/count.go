package bound

import (
	"slices"
	"strings"
)

// Branch is a tree of links, rooted at the entity From, whose matches are counted and never listed (a factorized count).
//
// To count the paths a→b→c, the branch a→b has the child branch b→c. The child is first counted for every b. If b1 has
// 3 matches and b2 has 4, an a that leads to both then has 7.
type Branch struct {
	Link *Link
	From *Column
	// Into says that the far end is a column of the row too. There is then no Mask, and there are no Branches.
	Into bool
	// Avoid and Probes are as for a Hop, and only the root branch may have them. It has at most one probe, and with one
	// it has no Mask and no Branches.
	Avoid  *Column
	Probes []Probe
	// Mask holds conditions on the far end alone, and Branches the branches that start there. Both are computed once,
	// for the far end's whole domain.
	Mask     []*Expr
	Branches []*Branch
	// How turns n matches into a factor: n for Inner, max(n, 1) for Optional, min(n, 1) for Semi, and 1 - min(n, 1)
	// for Anti.
	How How
}

func (b *Branch) copy(c *Copier) *Branch {
	copied := *b
	copied.Link, copied.Probes, copied.Mask = c.link(b.Link), c.probes(b.Probes), c.allExprs(b.Mask)
	copied.Branches = mapped(b.Branches, func(child *Branch) *Branch { return child.copy(c) })
	c.replace(&copied.From, &copied.Avoid)
	return &copied
}

func (b *Branch) String() string {
	text := b.Link.Text(b.From)
	if b.How != Inner {
		text = b.How.String() + " " + text
	}
	text += testedText(b.Avoid, b.Probes) + Clause("bitset", b.Mask)
	if len(b.Branches) > 0 {
		parts := make([]string, len(b.Branches))
		for i, branch := range b.Branches {
			parts[i] = branch.String()
		}
		text += " (" + strings.Join(parts, "; ") + ")"
	}
	return text
}

// Weight computes the column Out, the number of rows that a row stands for, as In times a branch's factor. A nil In is 1.
type Weight struct{ In, Out *Column }

// Count multiplies each row's weights by a branch's factor, and drops the row where that is 0.
type Count struct {
	Unary
	Branch  *Branch
	Weights []Weight
	// Work estimates the number of index entries and entities that it reads.
	Work float64
}

// Columns implements Plan.
func (n *Count) Columns() []*Column { return slices.Concat(n.Input.Columns(), n.added()) }

// Exprs implements Plan.
func (*Count) Exprs() []**Expr { return nil }

// ColumnsUsed implements Plan.
func (n *Count) ColumnsUsed() []*Column {
	columns := appendTested([]*Column{n.Branch.From}, n.Branch.Avoid, n.Branch.Probes)
	if n.Branch.Into {
		columns = append(columns, n.Branch.Link.Other(n.Branch.From))
	}
	for _, w := range n.Weights {
		if w.In != nil {
			columns = append(columns, w.In)
		}
	}
	return columns
}

// FilterPath implements Plan.
func (n *Count) FilterPath(int) (FilterPath, bool) { return FilterPath{Added: n.added()}, true }

// IsEmpty implements Plan.
func (*Count) IsEmpty(emptyInputs []bool) bool { return emptyInputs[0] }

// Copy implements Plan.
func (n Count) Copy(c *Copier) Plan {
	n.Unary, n.Branch = c.unary(n.Unary), n.Branch.copy(c)
	n.Weights = mapped(n.Weights, func(w Weight) Weight { return Weight{c.Column(w.In), c.Column(w.Out)} })
	return &n
}

func (n *Count) added() []*Column { return mapped(n.Weights, func(w Weight) *Column { return w.Out }) }

func (n *Count) String() string { return "Count " + n.Branch.String() }
