package bound

import (
	"slices"
	"strings"
)

// Branch is a part of a pattern that hangs from the entity From, and whose matches are counted and never listed.
type Branch struct {
	Link *Link
	From *Column
	// Into says that the far end is a column of the row too. There is then no Mask, and there are no Branches.
	Into bool
	// Avoid and Probes are as for a Hop, and only on a branch that hangs from a row. There is at most one probe, and
	// with it no Mask and no Branches.
	Avoid  *Column
	Probes []Probe
	// Mask holds tests of the far end alone, and Branches what hangs from it in turn. Both are worked out once, for
	// its whole domain.
	Mask     []*Expr
	Branches []*Branch
	// How turns the number of matches into a factor: Inner as it is, Optional at least 1, Semi at most 1, and Anti 1
	// for none and else 0.
	How How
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

// Weight is a column that says how many rows a row stands for: In, or 1 if that is nil, times a branch's factor.
type Weight struct{ In, Out *Column }

// Count weighs each row by a branch's factor, and drops it where that is 0.
type Count struct {
	Unary
	Branch  *Branch
	Weights []Weight
	// Work estimates the entries and entities that it reads.
	Work float64
}

// Columns implements Plan.
func (c *Count) Columns() []*Column {
	columns := slices.Clip(c.Input.Columns())
	for _, w := range c.Weights {
		columns = append(columns, w.Out)
	}
	return columns
}

func (c *Count) ends() []*Column {
	columns := appendTested([]*Column{c.Branch.From}, c.Branch.Avoid, c.Branch.Probes)
	if c.Branch.Into {
		columns = append(columns, c.Branch.Link.Other(c.Branch.From))
	}
	for _, w := range c.Weights {
		if w.In != nil {
			columns = append(columns, w.In)
		}
	}
	return columns
}

func (c *Count) String() string { return "Count " + c.Branch.String() }
