package unnest

import (
	"math"
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/function"
	"grism/engine/internal/kernel"
)

// domain describes the outer values for which a body runs.
type domain struct {
	// keys holds expressions over the outer columns. Outer rows with equal keys have the same matches.
	keys []*bound.Expr
	// compared holds the indexes of the keys that determine all the others.
	compared []int
	// unique says that no two outer rows have equal keys.
	unique bool
	// carriesOuter says that the first keys are all of outerColumns, so that the matches need no join back.
	carriesOuter bool
	outerColumns []*bound.Column
	// equated, if set, is the part of the body whose own rows supply the values of the keys.
	equated *equated

	shared bound.Shared
	scans  []*bound.SharedScan
}

// chooseKeys sets the domain of a body. mayCarry allows keys that the body does not read, to save the join back.
func (u *unnester) chooseKeys(body bound.Plan, mayCarry bool) {
	const maxCarried = 8 // more would cost more to copy and to group by than a join does
	narrowOuterRows(body)
	u.keys, u.outerColumns = u.outerReads(body), u.Input.Columns()
	identity := identifyingKeys(u.Input, u.keys)
	// A volatile body runs for each outer row. So does one that reads floats within a list, since equal lists may differ.
	if identity == nil && (u.volatile || slices.ContainsFunc(u.keys, func(e *bound.Expr) bool { return e.Type.IsNested() && e.Type.HasFloat() })) {
		number := &bound.Column{Name: "_row", Type: column.Of(column.Int64)}
		u.Input = &bound.Window{Unary: u.Unary, Calls: []bound.WindowCall{{Func: bound.RowNumber, Out: number}}, AnyOrder: true}
		identity, u.keys = []*bound.Expr{number.Ref()}, append(u.keys, number.Ref())
	}
	if u.unique = identity != nil; !u.unique {
		for _, key := range u.keys {
			if key.Type.IsFloat() {
				u.keys = append(u.keys, isNegativeZero.Call(boolType, function.Convert(key, column.Of(column.Float64))))
			}
		}
	}
	if len(u.keys) == 0 {
		u.keys = []*bound.Expr{trueValue()} // no outer rows must give no domain
	}
	u.equated = u.findEquated(body)
	if mayCarry && u.unique && u.equated == nil && len(u.outerColumns) <= maxCarried && len(u.outerColumns) == len(u.outer) {
		carried := bound.Refs(u.outerColumns)
		others := slices.DeleteFunc(u.keys, func(e *bound.Expr) bool { return u.outer[e.Column] })
		u.keys, u.carriesOuter = append(carried, others...), true
	}
	for i, key := range u.keys {
		if !u.unique || slices.ContainsFunc(identity, key.Equal) {
			u.compared = append(u.compared, i)
		}
	}
}

// isNegativeZero tells apart the two zeros, which are equal as keys, though 1 / x is not.
var isNegativeZero = &bound.Function{
	Name: "is_negative_zero", Deterministic: true, NeverNull: true, CannotRaise: func(*bound.Expr, []bound.Range) bool { return true },
	Kernel: func(*bound.Expr) kernel.Func {
		return func(dst *column.Vector, args []*column.Vector, n int) error {
			out, values := kernel.Begin[uint8](dst, boolType, n), column.Values[float64](args[0])
			clear(out)
			for i := range out {
				if values[i] == 0 && math.Signbit(values[i]) && !args[0].IsNull(i) {
					out[i] = 1
				}
			}
			return nil
		}
	},
}

// identifyingKeys returns some of the keys in which no two rows of a plan agree, or nil if none are known to be such.
func identifyingKeys(plan bound.Plan, keys []*bound.Expr) (identity []*bound.Expr) {
	for _, c := range uniqueColumns(plan) {
		i := slices.IndexFunc(keys, func(key *bound.Expr) bool { return key.Column == c || identifies(key, c) })
		if i < 0 {
			return nil
		}
		identity = append(identity, keys[i])
	}
	return identity
}

// identifies reports whether a value is the _id or the key of the entities in a column.
func identifies(value *bound.Expr, entity *bound.Column) bool {
	if !value.Op.ReadsEntity() || value.Args[0].Column != entity {
		return false
	}
	labels := entity.Domain.Labels
	return value.Op == bound.OpID || (value.Op == bound.OpProperty && len(labels) == 1 && labels[0].Key == value.Name)
}

// uniqueColumns returns columns in all of which no two rows of a plan agree, or nil if none are known.
func uniqueColumns(plan bound.Plan) []*bound.Column {
	passes := keepsRowsApart(plan)
	switch p := plan.(type) {
	case *bound.Scan:
		return p.Columns()
	case *bound.Aggregate:
		return p.KeyColumns
	case *bound.Sort, *bound.Limit, *bound.GroupTopN, *bound.Window:
		passes = true
	case *bound.Step:
		passes = !p.How.Adds()
	case *bound.Apply:
		passes = !p.How.Adds()
	case *bound.Join:
		passes = !p.Kind.Pairs()
	case *bound.Subquery:
		passes = !p.How.Adds() || hasOneRow(p.Body, true)
	}
	if !passes {
		return nil
	}
	return uniqueColumns(*plan.Inputs()[0])
}

// keyColumns returns new columns for the keys. Those of a row, which may be nil, serve for the keys that they hold.
func (u *unnester) keyColumns(row *bound.OuterRow) []*bound.Column {
	columns := make([]*bound.Column, len(u.keys))
	for i, key := range u.keys {
		if row != nil && slices.ContainsFunc(row.Values, key.Equal) {
			columns[i] = row.Out[slices.IndexFunc(row.Values, key.Equal)]
		} else {
			columns[i] = columnFor(key)
		}
	}
	return columns
}

// domainRows returns a plan of the distinct keys, in the given columns.
func (u *unnester) domainRows(columns []*bound.Column) bound.Plan {
	copies := map[*bound.Column]*bound.Column{}
	var values []*bound.Expr
	var computed []*bound.Column
	for i, key := range u.keys {
		if key.Op == bound.OpColumn {
			copies[key.Column] = columns[i]
		}
	}
	copier := bound.CopyingTo(copies)
	for i, key := range u.keys {
		if key.Op != bound.OpColumn {
			values, computed = append(values, copier.Expr(key)), append(computed, columns[i])
		}
	}
	rows := project(u.readOuter(copier), values, computed)
	if u.unique {
		return rows
	}
	return &bound.Aggregate{Unary: bound.Over(rows), Keys: bound.Refs(columns), KeyColumns: slices.Clone(columns)}
}

// outerRows returns a plan of the outer rows under their own columns, for the join back.
func (u *unnester) outerRows() bound.Plan {
	if u.rescans() {
		return u.Input
	}
	return u.scanShared(u.Input.Columns())
}

// readOuter returns a plan of the outer rows, under the columns that a copier gives.
func (u *unnester) readOuter(copier *bound.Copier) bound.Plan {
	if u.rescans() {
		return u.Input.Copy(copier)
	}
	var columns []*bound.Column
	for _, c := range u.Input.Columns() {
		columns = append(columns, copier.Column(c))
	}
	return u.scanShared(columns)
}

// rescans reports whether the outer rows are computed for each reader. A filtered scan gives the same rows each time, at
// no more cost than keeping them, and the pattern planner can start it from its other end.
func (u *unnester) rescans() bool {
	conditions, below := conditionsOver(u.Input)
	_, isScan := below.(*bound.Scan)
	return isScan && !u.guarded && !slices.ContainsFunc(conditions, (*bound.Expr).Volatile)
}

func (u *unnester) scanShared(columns []*bound.Column) bound.Plan {
	scan := &bound.SharedScan{Shared: &u.shared, In: slices.Clone(u.Input.Columns()), Out: slices.Clone(columns)}
	u.scans = append(u.scans, scan)
	return scan
}

// share completes a plan that reads the outer rows, so that they are computed once.
func (u *unnester) share(plan bound.Plan) bound.Plan {
	if len(u.scans) == 0 {
		return plan
	}
	if len(u.scans) > 1 || u.guarded {
		u.shared.Plan = u.Input
		return &bound.With{Shared: &u.shared, Body: plan}
	}
	for node := range bound.AllNodes(plan) {
		for _, input := range node.Inputs() {
			if scan, ok := (*input).(*bound.SharedScan); ok && scan.Shared == &u.shared {
				if *input = u.Input; !slices.Equal(scan.In, scan.Out) {
					*input = &bound.Project{Unary: u.Unary, Values: bound.Refs(scan.In), Out: scan.Out}
				}
				return plan
			}
		}
	}
	return plan
}

// joinOnKeys joins two plans on the keys of the domain.
func (u *unnester) joinOnKeys(kind bound.JoinKind, left bound.Plan, leftKeys []*bound.Expr, right bound.Plan, rightKeys []*bound.Column) bound.Plan {
	join := &bound.Join{Match: bound.Match{Kind: kind}, Sides: [2]bound.Plan{left, right}}
	u.equateKeys(&join.Match, leftKeys, rightKeys)
	return join
}

// equateKeys adds the keys of the domain to a join. A null must match a null, so a key that may be null on both sides
// becomes two that are not: whether it is null, and its value or else a zero.
func (u *unnester) equateKeys(m *bound.Match, left []*bound.Expr, right []*bound.Column) {
	for _, i := range u.compared {
		nullSafe := left[i].Nullable() && right[i].Nullable
		for side, key := range [...]*bound.Expr{left[i], right[i].Ref()} {
			if !nullSafe {
				m.Keys[side] = append(m.Keys[side], key)
				continue
			}
			m.Keys[side] = append(m.Keys[side], function.IsNull.Call(boolType, key))
			if key.Domain != nil {
				key = bound.ID(key)
			}
			if key.Type.Kind != column.Null {
				m.Keys[side] = append(m.Keys[side], function.FirstNotNull(key, zeroOf(key.Type)))
			}
		}
	}
}

// zeroOf returns a constant of a type that is not null.
func zeroOf(t *column.Type) *bound.Expr {
	if t.Kind == column.FixedBinary {
		return bound.Const(column.FromValues(t, string(make([]byte, t.Size))))
	}
	zero := column.FromValues(t, nil)
	zero.Nulls = nil
	return bound.Const(zero)
}
