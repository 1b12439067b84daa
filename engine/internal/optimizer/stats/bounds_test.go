package stats

import (
	"math"
	"testing"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/format"
	"grism/engine/internal/function"
)

var intType = column.Of(column.Int64)

type piece struct {
	format.Piece
	bounds format.Bounds
}

func (piece) Rows() int64 { return 5000 }

func (p piece) Bounds(int) format.Bounds { return p.bounds }

func between(low, high int64) piece {
	return piece{bounds: format.Bounds{Min: column.FromValues(intType, low), Max: column.FromValues(intType, high)}}
}

func TestEstimatesFromBounds(t *testing.T) {
	scan := func(pieces ...format.Piece) *bound.FileScan {
		table := &format.Table{Pieces: pieces}
		return &bound.FileScan{Table: table, Out: []*bound.Column{{Type: intType, Stored: &bound.Stored{Table: table}}}}
	}
	known, unknown := scan(between(1, 60), between(41, 100), piece{bounds: format.Bounds{AllNulls: true}}), scan(between(1, 60), piece{})
	test := func(s *bound.FileScan, op string, x int64) *bound.Expr {
		return function.Compare(function.Named(op).Relation, s.Out[0].Ref(), bound.Const(column.FromValues(intType, x)))
	}
	groups := &bound.Aggregate{Unary: bound.Over(known), Keys: bound.Refs(known.Out), KeyColumns: []*bound.Column{{Type: intType}}}
	for name, pair := range map[string][2]float64{
		"below":          {Selectivity(test(known, "lt", 11)), 0.1},
		"equal":          {Selectivity(test(known, "eq", 7)), 0.01},
		"both ends":      {Selectivity(test(known, "gt", 50), test(known, "le", 55)), 0.05},
		"everything":     {Selectivity(test(known, "ge", -5)), 1},
		"nothing":        {Selectivity(test(known, "gt", 100)), 0.001},
		"unbounded":      {Selectivity(test(unknown, "lt", 11)), 0.35},
		"groups":         {Estimate(groups), 100},
		"values":         {Values(groups.KeyColumns[0].Ref(), groups), 100},
		"unbounded keys": {Values(unknown.Out[0].Ref(), unknown), 10_000},
	} {
		if math.Abs(pair[0]-pair[1]) > 1e-9 {
			t.Errorf("%s: got %v, want %v", name, pair[0], pair[1])
		}
	}
}
