// Package load makes a new snapshot from an old one and rows of input. The old one is never changed, so a load
// that fails leaves nothing to undo. A cancelled load ends with its context's error.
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

// Spec says what the rows of an input are.
type Spec struct {
	Kind       store.Kind
	Label, Key string
	// Roles are source and target for edges. For bindings there is one, the member, with no name.
	Roles                  []Role
	OnDuplicate, OnMissing Policy
	// Edge and Role name the columns that give a binding's hyperedge and role.
	Edge, Role string
	Workers    int
}

// Rejection is a row that was skipped, counted from 0.
type Rejection struct {
	Row    int64
	Reason string
}

// Result is what a load made.
type Result struct {
	Snapshot *store.Snapshot
	Added    int64
	Rejected []Rejection
}

type loader struct {
	Spec
	ctx context.Context
	in  *Input
	// next holds copies of the labels that the load may change: its own, which is target, and those of its members.
	next     *store.Snapshot
	target   *store.Label
	rejected []Rejection
	// doomed marks the rows rejected since the last sweep. It is nil if there are none.
	doomed []bool
	// known is set while the input's rows rewrite entities, and holds their rows in rising order. If setting is too,
	// they come from an update, and have no numbers that the user knows.
	known   []uint32
	setting bool
}

// Apply adds an input to a snapshot.
func Apply(ctx context.Context, old *store.Snapshot, spec Spec, in *Input) (Result, error) {
	next := *old
	next.Labels = slices.Clone(old.Labels)
	l := &loader{Spec: spec, ctx: ctx, in: in, next: &next}
	l.Workers = workersFor(in.rows, spec.Workers)
	err := l.open()
	if err == nil && l.Kind == store.Bindings {
		err = l.addBindings()
	} else if err == nil {
		err = l.addRows()
	}
	if err != nil {
		return Result{}, err
	}
	slices.SortFunc(l.rejected, func(a, b Rejection) int { return cmp.Compare(a.Row, b.Row) })
	return Result{Snapshot: l.next, Added: int64(in.rows), Rejected: l.rejected}, nil
}

// addRows makes each row of the input a node, an edge, a hyperedge or a row of a table.
func (l *loader) addRows() error {
	if err := l.screen(); err != nil {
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
	return l.fill(first)
}

// fill stores the members and properties of the input's entities: those from first on, or the known ones if it is 0.
func (l *loader) fill(first uint32) error {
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
	put(l.target, p)
	return nil
}

// propertyTasks stores the columns that have no other use, as the rows of label from first on.
func (l *loader) propertyTasks(label *store.Label, first uint32) (tasks []func() error) {
	places := make(map[string]int, len(label.Properties))
	for at, p := range label.Properties {
		places[p.Name] = at
	}
	for i, name := range l.in.names {
		if !l.isProperty(name) || (name == l.Key && l.Key != "") {
			continue
		}
		at, values := places[name], l.in.columns[i]
		tasks = append(tasks, func() error {
			p, values, err := l.conform(label.Properties[at], values, name, identity)
			if err == nil && l.known != nil {
				label.Properties[at], err = p.Patch(l.known, values, label.Rows)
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

// grow counts n more rows of a label. The properties that will get no values for them become nullable: all but the
// key and, if the rows are the input's, its columns.
func (l *loader) grow(label *store.Label, n int) error {
	if err := l.room(label, n); err != nil || n == 0 {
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

func (l *loader) room(label *store.Label, n int) error {
	if label.Kind == store.Table || label.Kind == store.Bindings {
		if int64(label.Rows)+int64(n) > most {
			return fault.New(fault.Data, "%q would have more than %d rows or bindings", label.Name, most)
		}
		return nil
	}
	total := int64(n)
	for _, other := range l.next.Labels {
		if other.Kind != store.Table {
			total += int64(other.Rows)
		}
	}
	if total > most {
		return fault.New(fault.Data, "the graph would have more than %d entities", most)
	}
	return nil
}

// put replaces the property of p's name.
func put(label *store.Label, p *store.Property) {
	label.Properties[slices.Index(label.Properties, label.Property(p.Name))] = p
}

func identity(row int) int { return row }

// badRow blames a row of the input.
func (l *loader) badRow(row int, name, reason string) error {
	if l.setting {
		return fault.New(fault.Data, "cannot update %q of %s: %s", name, change.Name(l.target, l.known[row]), reason)
	}
	return fault.New(fault.Data, "cannot load %q: row %d, column %q: %s", l.Label, l.in.number(row), name, reason)
}

var show = change.Show
