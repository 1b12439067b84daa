package optimizer

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/function"
	"grism/engine/internal/kernel"
	"grism/engine/internal/store"
)

// A derived fact is no entity until its recursion ends, so whatever a body reads of it must come from the scan that finds
// it. That scan becomes a union of the stated facts and the derived ones:
//
//	Filter e.cost < 9                    Filter cost < 9
//	  LinkScan a -[Route as e]-> b  =>     Union a, b, cost
//	                                         LinkScan a -[Route as e]-> b, with e.cost
//	                                         Facts Route: source, target, cost
//
// The columns of stored tables are read at their scans too, so that a hash table holds the values and not row numbers.

// replaceScans makes each scan of a head or a table compute what is read of its rows.
func (w *factRewriter) replaceScans(body bound.Plan) bound.Plan {
	origins := map[*bound.Column]bool{}
	w.findOrigins(body, true, origins)
	for entity := range w.reads {
		w.failed = w.failed || !origins[entity]
	}
	for p := range bound.AllNodes(body) {
		if j, ok := p.(*bound.Join); ok {
			for i := range j.Keys[bound.Left] {
				w.compareIDs(&j.Keys[bound.Left][i], &j.Keys[bound.Right][i])
			}
		}
		for _, e := range p.Exprs() {
			*e = w.readAtOrigin(*e, origins)
		}
	}
	for p := range bound.AllNodes(body) {
		if subquery, ok := p.(*bound.Subquery); ok {
			w.exportReads(subquery, origins)
		}
		w.failed = w.failed || w.needsEntities(p)
	}
	if w.failed {
		return nil
	}
	return upward(body, w.replaceScan)
}

// findOrigins adds the entity of each scan of a head to origins. With tables, it adds those of the tables whose rows are
// only joined and filtered.
func (w *factRewriter) findOrigins(p bound.Plan, tables bool, origins map[*bound.Column]bool) {
	entity := scannedEntity(p)
	if entity != nil && (w.readsHead(p) || (tables && entity.Domain.Size() > 0 && entity.Domain.AllAre(store.Table))) {
		origins[entity] = true
	}
	switch p.(type) {
	case *bound.Project, *bound.Filter, *bound.Join, *bound.Union, *bound.Explode:
	default:
		tables = false
	}
	for _, input := range p.Inputs() {
		w.findOrigins(*input, tables, origins)
	}
}

// scannedEntity returns the column of the facts that a node finds, if it is a scan and has one.
func scannedEntity(p bound.Plan) *bound.Column {
	switch scan := p.(type) {
	case *bound.Scan:
		return scan.Entity
	case *bound.LinkScan:
		return scan.Link.Hyperedge()
	}
	return nil
}

func (w *factRewriter) includesHead(d *bound.Domain) bool {
	return d != nil && slices.ContainsFunc(d.Labels, w.isHead)
}

// compareIDs replaces two entities that are compared by their _ids, if either may be a derived fact.
func (w *factRewriter) compareIDs(pair ...**bound.Expr) {
	if !w.includesHead((*pair[0]).Domain) {
		return
	}
	for _, e := range pair {
		if (*e).Op == bound.OpRebase {
			*e = (*e).Args[0]
		}
		*e = bound.ID(*e)
	}
}

// readAtOrigin replaces each read of one of origins by the column in which its scan emits that value.
func (w *factRewriter) readAtOrigin(e *bound.Expr, origins map[*bound.Column]bool) *bound.Expr {
	return e.Rewrite(func(e *bound.Expr) *bound.Expr {
		if e.Relation() != 0 && w.includesHead(e.Args[0].Domain) {
			a, b := e.Args[0], e.Args[1]
			w.compareIDs(&a, &b)
			return function.Compare(e.Relation(), w.readAtOrigin(a, origins), w.readAtOrigin(b, origins))
		}
		if e.Op.ReadsEntity() && e.Op != bound.OpRebase && origins[e.Args[0].Column] {
			return w.readsOf(e.Args[0].Column).columnOf(e).Ref()
		}
		return nil
	})
}

// exportReads makes a subquery that emits a fact of a head emit the values that are read of it instead.
func (w *factRewriter) exportReads(subquery *bound.Subquery, origins map[*bound.Column]bool) {
	var out []*bound.Column
	for _, c := range subquery.Out {
		if origins[c] {
			out = append(out, w.readsOf(c).out...)
		} else {
			out = append(out, c)
		}
	}
	subquery.Out = out
}

// needsEntities reports whether a node still uses a derived fact as an entity.
func (w *factRewriter) needsEntities(p bound.Plan) bool {
	used := p.ColumnsUsed()
	if subquery, ok := p.(*bound.Subquery); ok {
		used = subquery.Out // the nodes of its body answer for the rest
	}
	if scan, ok := p.(*bound.LinkScan); ok {
		used = slices.DeleteFunc(scan.Columns(), func(c *bound.Column) bool { return c == scannedEntity(p) && w.readsHead(p) })
	}
	return slices.ContainsFunc(used, func(c *bound.Column) bool { return w.includesHead(c.Domain) }) ||
		slices.ContainsFunc(p.Exprs(), func(e **bound.Expr) bool {
			return (*e).Any(func(x *bound.Expr) bool { return w.includesHead(x.Domain) })
		})
}

func (w *factRewriter) replaceScan(p bound.Plan) bound.Plan {
	entity := scannedEntity(p)
	reads := w.readsOf(entity)
	if !w.readsHead(p) {
		if reads.out == nil {
			return p
		}
		return &bound.Project{Unary: bound.Over(p), Values: reads.values, Out: reads.out, Keep: true}
	}
	own := slices.DeleteFunc(slices.Clone(p.Columns()), func(c *bound.Column) bool { return c == entity })
	union, labels := &bound.Union{Out: slices.Concat(own, reads.out)}, bound.LabelsRead(p)
	if slices.ContainsFunc(labels, func(l *store.Label) bool { return l.Count() > 0 }) {
		var copier bound.Copier
		union.Arms, union.Values = []bound.Plan{p.Copy(&copier)}, [][]*bound.Expr{nil}
		for _, value := range append(bound.Refs(own), reads.values...) {
			union.Values[0] = append(union.Values[0], copier.Expr(value))
		}
	}
	for _, head := range w.heads {
		if !slices.Contains(labels, head.Label) {
			continue
		}
		for _, arm := range derivedArms(p, head, entity) {
			for _, value := range reads.values {
				arm.values = append(arm.values, w.readOfFact(arm.facts, value))
			}
			union.Arms, union.Values = append(union.Arms, bound.Filtered(arm.facts, arm.conditions)), append(union.Values, arm.values)
		}
	}
	switch len(union.Arms) {
	case 0:
		return &bound.Empty{Out: union.Out}
	case 1:
		return &bound.Project{Unary: bound.Over(union.Arms[0]), Values: union.Values[0], Out: union.Out, Keep: true}
	}
	return union
}

// derivedArm finds some of the matches of a scan among derived facts. values computes the scan's columns, but for the fact.
type derivedArm struct {
	facts              *bound.Facts
	conditions, values []*bound.Expr
}

// derivedArms returns an arm for a scan of facts, and for a scan of a link one for each member, or pair of ends.
func derivedArms(p bound.Plan, head *bound.Head, entity *bound.Column) (arms []derivedArm) {
	scan, ok := p.(*bound.LinkScan)
	if !ok {
		return []derivedArm{{facts: &bound.Facts{Head: head}}}
	}
	link := scan.Link
	for b, far := range head.Fields {
		if far.Member == "" || !link.B.Domain.Has(far.Member) || !link.AllowsRole(far.Name) {
			continue
		}
		if !link.Edges {
			arms = append(arms, bindingArm(scan, head, b, entity))
			continue
		}
		for a, near := range head.Fields {
			forwards, backwards := near.Name == "source" && far.Name == "target", link.Both && near.Name == "target" && far.Name == "source"
			if near.Member == "" || !link.A.Domain.Has(near.Member) || (!forwards && !backwards) {
				continue
			}
			arm := derivedArm{facts: &bound.Facts{Head: head}}
			from, to := arm.member(a), arm.member(b)
			arm.values = []*bound.Expr{bound.Rebase(from, link.A.Domain), bound.Rebase(to, link.B.Domain)}
			if backwards && near.Member == far.Member { // a loop matches once
				arm.conditions = append(arm.conditions, function.Compare(kernel.Less|kernel.Greater, from, to))
			}
			arms = append(arms, arm)
		}
	}
	return arms
}

func bindingArm(scan *bound.LinkScan, head *bound.Head, field int, entity *bound.Column) derivedArm {
	arm := derivedArm{facts: &bound.Facts{Head: head}}
	for _, c := range scan.Columns() {
		switch c {
		case entity:
		case scan.Link.B:
			arm.values = append(arm.values, bound.Rebase(arm.member(field), c.Domain))
		case scan.Link.Role:
			arm.values = append(arm.values, bound.Const(column.FromValues(c.Type, head.Fields[field].Name)))
		case scan.Link.Slot:
			arm.values = append(arm.values, bound.Const(column.FromValues(c.Type, field)))
		default: // a derived binding has no properties
			arm.values = append(arm.values, bound.NoEntity(c.Domain))
		}
	}
	return arm
}

// member returns the entity in a field, and limits the arm to the facts that have one there.
func (arm *derivedArm) member(field int) *bound.Expr {
	member := addFactField(arm.facts, field).Ref()
	arm.conditions = append(arm.conditions, presence(member)...)
	return member
}

// addFactField makes facts emit a field of their head, and returns its new column.
func addFactField(facts *bound.Facts, field int) *bound.Column {
	head := facts.Head
	c := &bound.Column{Name: head.Label.Name + "._id", Type: column.Of(column.Int64)}
	if field != bound.FactID {
		f := head.Fields[field]
		c = &bound.Column{Name: f.Name, Type: f.Type, Nullable: true}
		if f.Member != "" {
			c = bound.NewDomain(head.Snapshot, head.Snapshot.Label(f.Member)).Column(f.Name)
			c.Nullable = head.Label.Kind != store.Edges || len(head.Label.Adjacencies) > 1
		}
	}
	facts.Fields, facts.Out = append(slices.Clip(facts.Fields), field), append(slices.Clip(facts.Out), c)
	return c
}

// readOfFact computes from the fields of derived facts what read would give if they were entities.
func (w *factRewriter) readOfFact(facts *bound.Facts, read *bound.Expr) *bound.Expr {
	var found []*bound.Expr
	for i, f := range facts.Head.Fields {
		switch {
		case f.Name != read.Name:
		case read.Op == bound.OpProperty && f.Member == "" && read.Type.Kind == column.String:
			return function.AsText(addFactField(facts, i).Ref())
		case read.Op == bound.OpProperty && f.Member == "":
			return function.ToUnited(addFactField(facts, i).Ref(), kernel.United{Type: read.Type}, f.Name, "its labels")
		case read.Op == bound.OpMember && f.Member != "" && read.Domain.Has(f.Member):
			found = append(found, bound.Rebase(addFactField(facts, i).Ref(), read.Domain))
		}
	}
	switch {
	case len(found) == 1:
		return found[0]
	case found != nil:
		return function.FirstNotNull(found...)
	case read.Op == bound.OpMember:
		return bound.NoEntity(read.Domain)
	case read.Op == bound.OpID:
		return addFactField(facts, bound.FactID).Ref()
	case read.Op == bound.OpLabel:
		return bound.Const(column.FromValues(read.Type, facts.Head.Label.Name))
	case read.Op == bound.OpArity && facts.Head.Label.Kind == store.Edges:
		return bound.Const(column.FromValues(read.Type, 2))
	}
	w.failed = w.failed || read.Op != bound.OpProperty
	return bound.Null(read.Type)
}
