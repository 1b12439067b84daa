package infer

import (
	"context"
	"slices"

	"grism/engine/internal/binder"
	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/fault"
	"grism/engine/internal/function"
	"grism/engine/internal/infer/facts"
	"grism/engine/internal/kernel"
	"grism/engine/internal/store"
	"grism/engine/internal/store/load"
	"grism/engine/logical"
)

// While its stratum runs, a fact is a row of fields: its members, and then its properties. A member is its row in its own
// label, so each role has fields for each label that it may hold. Those of one role and label are a *bag*, kept in
// ascending order with nulls last, so that equal facts have equal fields.
//
// With roles={"pair": ["a", "b"], "at": "c"}, where c may be a City or a Port, the fields are pair, pair, at (City) and
// at (Port). The fact of the people in rows 9 and 4, at the port in row 2, is (4, 9, null, 2).

// head is a label or table that rules derive.
type head struct {
	name    string
	kind    store.Kind
	best    *logical.Best
	rules   []*rule
	stratum *stratum

	// The rest is what the rules give, which grows until all have been bound. declared is set once one has.
	declared   bool
	roles      []store.Role
	bags       []bag
	properties []column.Field
	// ends holds the pairs of a source and a target that edges may have, as indexes into bags.
	ends [][2]int
}

// bag is the fields for the members that a fact has in one role and label.
type bag struct {
	role, label string
	width       int
}

var memberType = &column.Type{Kind: column.Entity}

func (h *head) fields() (fields []bound.FactField) {
	for _, b := range h.bags {
		fields = append(fields, slices.Repeat([]bound.FactField{{Name: b.role, Member: b.label, Type: memberType}}, b.width)...)
	}
	for _, p := range h.properties {
		fields = append(fields, bound.FactField{Name: p.Name, Type: p.Type})
	}
	return fields
}

func (h *head) types() (types []*column.Type) {
	for _, f := range h.fields() {
		types = append(types, f.Type)
	}
	return types
}

// keep returns which facts the head keeps, or nil for all.
func (h *head) keep() *facts.Best {
	if h.best == nil {
		return nil
	}
	at := slices.IndexFunc(h.fields(), func(f bound.FactField) bool { return f.Member == "" && f.Name == h.best.Column })
	return &facts.Best{Field: at, Max: h.best.Mode == "max"}
}

// source describes the head to the optimizer, with the facts that are being derived for it.
func (h *head) source(snapshot *store.Snapshot, derived *facts.Relation) *bound.Head {
	return &bound.Head{Snapshot: snapshot, Label: snapshot.Label(h.name), Fields: h.fields(), Best: h.best != nil, Facts: derived}
}

// members returns those of a body's entities in a role that may have a label.
func (r *rule) members(body *binder.Body, role, label string) (members []*bound.Column) {
	if at := slices.IndexFunc(r.Roles, func(given logical.RuleRole) bool { return given.Name == role }); at >= 0 {
		members = slices.DeleteFunc(slices.Clone(body.Members[at]), func(c *bound.Column) bool { return !c.Domain.Has(label) })
	}
	return members
}

// project returns the plan of the fields of a rule's facts, with their bags not yet in order.
func (r *rule) project(body *binder.Body, snapshot *store.Snapshot) *bound.Project {
	project := &bound.Project{Unary: bound.Over(body.Plan)}
	add := func(name string, value *bound.Expr) {
		project.Values, project.Out = append(project.Values, value), append(project.Out, bound.ColumnFor(name, value))
	}
	for _, b := range r.head.bags {
		members, domain := r.members(body, b.role, b.label), bound.NewDomain(snapshot, snapshot.Label(b.label))
		for _, member := range members {
			add(b.role, bound.Rebase(member.Ref(), domain))
		}
		for range b.width - len(members) {
			add(b.role, bound.NoEntity(domain))
		}
	}
	for _, p := range r.head.properties {
		value := bound.Null(p.Type)
		if at := slices.Index(body.Names, p.Name); at >= 0 {
			united, err := kernel.Unite(kernel.Part{Type: body.Values[at].Type}, kernel.Part{Type: p.Type})
			united = kernel.United{Type: p.Type, Exact: err == nil && united.Exact && united.Type.Equal(p.Type)}
			value = function.ToUnited(body.Values[at], united, p.Name, "the facts of "+r.Label)
		}
		add(p.Name, value)
	}
	return project
}

// normalizer brings the fields of facts into the form in which they are compared. It belongs to one worker.
type normalizer struct {
	head    *head
	out     column.Batch
	sorted  *column.Batch
	members []uint32
}

// normalize returns the fields, which are a batch's first columns, with each bag in order. It fails for an edge with no end.
func (n *normalizer) normalize(b *column.Batch) (*column.Batch, error) {
	width := len(n.head.properties)
	for _, bag := range n.head.bags {
		width += bag.width
	}
	n.out.Len, n.out.Columns = b.Len, append(n.out.Columns[:0], b.Columns[:width]...)
	at := 0
	for _, bag := range n.head.bags {
		if bag.width > 1 {
			if n.sorted == nil {
				n.sorted = column.NewBatch(width)
			}
			n.sortBag(n.out.Columns[at:at+bag.width], n.sorted.Columns[at:at+bag.width])
		}
		at += bag.width
	}
	if n.head.kind == store.Edges {
		for _, end := range n.head.roles {
			if n.lacks(end.Name) {
				return nil, fault.New(fault.Data, "the %s of an edge is null; filter out the rows of the body that have none", end.Name)
			}
		}
	}
	return &n.out, nil
}

// sortBag replaces the vectors of a bag by those of sorted, in which each row's members ascend.
func (n *normalizer) sortBag(fields, sorted []*column.Vector) {
	for _, v := range sorted {
		v.Reset(memberType, n.out.Len)
	}
	n.members = column.Resize(n.members, len(fields))
	for row := range n.out.Len {
		for i, v := range fields {
			if n.members[i] = column.Values[uint32](v)[row]; v.IsNull(row) {
				n.members[i] = column.None
			}
		}
		slices.Sort(n.members)
		for i, v := range sorted {
			column.Values[uint32](v)[row] = n.members[i]
		}
	}
	for i, v := range sorted {
		v.NullWhereNone(column.Values[uint32](v))
		fields[i] = v
	}
}

// lacks reports whether some edge has no member in a role. Each of an edge's bags is one field.
func (n *normalizer) lacks(role string) bool {
rows:
	for row := range n.out.Len {
		for i, bag := range n.head.bags {
			if v := n.out.Columns[i]; bag.role == role && v.Nulls == nil {
				return false
			} else if bag.role == role && !v.Nulls[row] {
				continue rows
			}
		}
		return true
	}
	return false
}

// read returns the fields of some rows of the head's label. It leaves out those with members that no rule could give.
func (h *head) read(snapshot *store.Snapshot, label *store.Label, rows []uint32) (*column.Batch, error) {
	all, fits, err := h.readMembers(label, rows)
	if err != nil {
		return nil, err
	}
	entity := bound.NewDomain(snapshot, label).Column(label.Name)
	for _, p := range h.properties {
		read := eval.Compile(bound.Read(bound.OpProperty, p.Name, p.Type, entity.Ref()), []*bound.Column{entity})
		values, err := read.Eval(&column.Batch{Len: len(rows), Columns: []*column.Vector{column.Wrap(entity.Type, rows)}})
		if err != nil {
			return nil, err
		}
		all.Columns = append(all.Columns, values)
	}
	kept := column.NewBatch(len(all.Columns))
	kept.Take(all, slices.DeleteFunc(fits, func(i uint32) bool { return i == column.None }))
	return (&normalizer{head: h}).normalize(kept)
}

// readMembers returns the bags of some rows. fits[i] is i, or column.None if row i has a member that they have no room for.
func (h *head) readMembers(label *store.Label, rows []uint32) (bags *column.Batch, fits []uint32, err error) {
	type key struct{ role, label string }
	fields, given := map[key][][]uint32{}, map[string]bool{}
	bags, fits = &column.Batch{Len: len(rows)}, column.CountFrom(make([]uint32, len(rows)), 0)
	for _, role := range h.roles {
		given[role.Name] = true
	}
	for _, b := range h.bags {
		for range b.width {
			members := slices.Repeat([]uint32{column.None}, len(rows))
			fields[key{b.role, b.label}], bags.Columns = append(fields[key{b.role, b.label}], members), append(bags.Columns, column.Wrap(memberType, members))
		}
	}
	for _, link := range label.Links {
		segments, err := link.Members.Segments()
		if err != nil {
			return nil, nil, err
		}
		bagOf := make([][][]uint32, len(label.Roles))
		for code, role := range label.Roles {
			bagOf[code] = fields[key{role.Name, link.Member}]
		}
		for _, lists := range segments {
			for i, row := range rows {
				for at, end := lists.Range(row); at < end; at++ {
					code := link.Role
					if code == store.Open {
						code = int(lists.Roles[at])
					}
					if free := slices.IndexFunc(bagOf[code], func(field []uint32) bool { return field[i] == column.None }); free >= 0 {
						bagOf[code][free][i] = lists.Neighbours[at]
					} else if given[label.Roles[code].Name] {
						fits[i] = column.None
					}
				}
			}
		}
	}
	for _, v := range bags.Columns {
		v.NullWhereNone(column.Values[uint32](v))
	}
	return bags, fits, nil
}

// addTo returns a snapshot with derived facts appended to the head's label. It takes over their memory.
func (h *head) addTo(ctx context.Context, snapshot *store.Snapshot, derived *column.Batch, rules []store.RuleRun, workers int) (*store.Snapshot, error) {
	d := &load.Derived{Kind: h.kind, Label: h.name, Rules: rules, Rows: derived.Len, Roles: h.roles, Ends: h.ends}
	for i, f := range h.fields() {
		v := derived.Columns[i]
		if f.Member == "" {
			d.Names, d.Values = append(d.Names, f.Name), append(d.Values, v)
			continue
		}
		rows := column.Values[uint32](v)
		d.Members = append(d.Members, load.Members{Role: f.Name, Label: f.Member, Rows: v.Rows(&rows)})
	}
	return load.AddDerived(ctx, snapshot, d, workers)
}
