// Package load makes a new snapshot from an old one and rows of input. The old one is never changed, so a load that
// fails leaves nothing to undo. A cancelled load returns its context's error.
//
// A load has four phases: declare new labels, properties and roles (declare.go); validate the rows and drop those to be
// skipped (validate.go); resolve member keys to rows (members.go); and build the new property and index segments in
// parallel (links.go).
package load

import (
	"cmp"
	"context"
	"slices"

	"grism/engine/internal/fault"
	"grism/engine/internal/parallel"
	"grism/engine/internal/store"
	"grism/engine/internal/store/change"
)

// Policy says what becomes of a row with a duplicate or missing key.
type Policy uint8

// The policies. Create applies to missing members alone, and Update to duplicates.
const (
	Fail Policy = iota
	Skip
	Create
	Update
)

// Role names a column that holds keys of a label, and the role that those members play.
type Role struct{ Name, Label, Column string }

// Spec says how to interpret the rows of an input.
type Spec struct {
	Kind       store.Kind
	Label, Key string
	// Roles are source and target for edges. For bindings there is one, the member, with no name.
	Roles                  []Role
	OnDuplicate, OnMissing Policy
	// Edge and Role name the columns that hold a binding's hyperedge and role.
	Edge, Role string
	Workers    int
	// KeysFromText lets the text "12" name the member whose key is 12. In a text file, one key such as A7 makes the
	// whole column text.
	KeysFromText bool
}

// Rejection records a skipped row, counted from 0, and the reason.
type Rejection struct {
	Row    int64
	Reason string
}

// Result is what a load made.
type Result struct {
	Snapshot *store.Snapshot
	Added    int64
	Rejected []Rejection
	// Updated holds the rows of the entities that were overwritten.
	Updated []uint32
}

type loader struct {
	Spec
	ctx context.Context
	in  *Input
	// next is the snapshot being built. It holds copies of the labels that the load may modify: target, which is the
	// label being loaded, and the labels of its members.
	next     *store.Snapshot
	target   *store.Label
	rejected []Rejection
	// isRejected marks the input rows rejected since the last dropRejected. It is nil if there are none.
	isRejected []bool
	// existing is set while the input overwrites existing entities, and holds the entity of each input row, in
	// ascending order. fromUpdate is set if the input comes from an update query, whose errors name the entity, since
	// its row numbers mean nothing to the user.
	existing   []uint32
	fromUpdate bool
	// indexLater leaves the indexes from members to be built by the first query that reads them.
	indexLater bool
}

// Apply returns a snapshot with the input added to old.
func Apply(ctx context.Context, old *store.Snapshot, spec Spec, in *Input) (Result, error) {
	next := *old
	next.Labels = slices.Clone(old.Labels)
	l := &loader{Spec: spec, ctx: ctx, in: in, next: &next}
	l.Workers = workersFor(in.rows, spec.Workers)
	err := l.declare()
	if err == nil && l.Kind == store.Bindings {
		err = l.addBindings()
	} else if err == nil {
		err = l.addRows()
	}
	if err != nil {
		return Result{}, err
	}
	slices.SortFunc(l.rejected, func(a, b Rejection) int { return cmp.Compare(a.Row, b.Row) })
	return Result{Snapshot: l.next, Added: int64(in.rows), Rejected: l.rejected, Updated: l.existing}, nil
}

// addRows makes each row of the input a node, an edge, a hyperedge or a row of a table.
func (l *loader) addRows() error {
	if err := l.validate(); err != nil {
		return err
	}
	if l.OnDuplicate == Update && l.Key != "" {
		return l.upsert()
	}
	return l.appendRows()
}

func (l *loader) appendRows() error {
	first := l.target.Rows
	if err := l.grow(l.target, l.in.rows); err != nil {
		return err
	}
	if err := l.addKeys(first); err != nil {
		return err
	}
	return l.storeRows(first)
}

// storeRows stores the members and properties of the input's entities. These are the rows from first on or, if
// l.existing is set, those that it lists, in which case first must be 0.
func (l *loader) storeRows(first uint32) error {
	members, err := l.resolveRoles()
	if err != nil {
		return err
	}
	var tasks []func() error
	if l.Kind == store.Edges {
		tasks = l.edgeTasks(first, members[0].rows, members[1].rows)
	} else if tasks, err = l.roleTasks(first, members); err != nil {
		return err
	}
	return l.run(append(tasks, l.propertyTasks(l.target, first)...))
}

// addKeys stores the keys before any member is looked up, so that a row may bind another of the same input.
func (l *loader) addKeys(first uint32) error {
	if l.Key == "" {
		return nil
	}
	p, repeats, err := l.target.Property(l.Key).WithKeys(first, l.in.column(l.Key))
	if err != nil {
		return err
	}
	if len(repeats) > 0 {
		return l.duplicate(int(repeats[0]))
	}
	replaceProperty(l.target, p)
	return nil
}

// propertyTasks returns a task for each property column but the key, which stores it in label from row first on.
func (l *loader) propertyTasks(label *store.Label, first uint32) (tasks []func() error) {
	indexOf := make(map[string]int, len(label.Properties))
	for at, p := range label.Properties {
		indexOf[p.Name] = at
	}
	for i, name := range l.in.names {
		if !l.isProperty(name) || (name == l.Key && l.Key != "") {
			continue
		}
		at, values := indexOf[name], l.in.columns[i]
		tasks = append(tasks, func() error {
			p, values, err := l.unifyTypes(label.Properties[at], withoutNaN(values, label.Properties[at]), name, identity)
			if err == nil && l.existing != nil {
				label.Properties[at], err = p.Patch(l.existing, values, label.Rows)
			} else if err == nil {
				label.Properties[at], err = p.With(first, values)
			}
			return err
		})
	}
	return tasks
}

func (l *loader) run(tasks []func() error) error {
	return parallel.Each(l.ctx, l.Workers, len(tasks), func(i int) error { return tasks[i]() })
}

// grow adds n rows to a label, and marks as nullable each property that will get no values for them.
func (l *loader) grow(label *store.Label, n int) error {
	if err := l.checkRowLimit(label, n); err != nil || n == 0 {
		return err
	}
	label.Rows += uint32(n)
	fromInput := label == l.target && l.Kind != store.Bindings || label.Kind == store.Bindings && l.Kind == store.Bindings
	for i, p := range label.Properties {
		filled := (p.Name == label.Key && label.Key != "") || (fromInput && l.isProperty(p.Name) && slices.Contains(l.in.names, p.Name))
		if !filled && !p.Nullable {
			nullable := *p
			nullable.Nullable = true
			label.Properties[i] = &nullable
		}
	}
	return nil
}

func (l *loader) checkRowLimit(label *store.Label, n int) error {
	if label.Kind == store.Table || label.Kind == store.Bindings {
		if int64(label.Rows)+int64(n) > maxRows {
			return fault.New(fault.Data, "%q would have more than %d rows or bindings", label.Name, maxRows)
		}
		return nil
	}
	total := int64(n)
	for _, other := range l.next.Labels {
		if other.Kind != store.Table {
			total += int64(other.Rows)
		}
	}
	if total > maxRows {
		return fault.New(fault.Data, "the graph would have more than %d entities", maxRows)
	}
	return nil
}

// replaceProperty replaces the label's property that has p's name.
func replaceProperty(label *store.Label, p *store.Property) {
	label.Properties[slices.Index(label.Properties, label.Property(p.Name))] = p
}

func identity(row int) int { return row }

// badRow returns a Data error about one row and column of the input.
func (l *loader) badRow(row int, name, reason string) error {
	if l.fromUpdate {
		return fault.New(fault.Data, "cannot update %q of %s: %s", name, change.Name(l.target, l.existing[row]), reason)
	}
	return fault.New(fault.Data, "cannot load %q: row %d, column %q: %s", l.Label, l.in.originalRow(row), name, reason)
}

var show = change.Show
