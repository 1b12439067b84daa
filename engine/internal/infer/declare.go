package infer

import (
	"errors"
	"slices"
	"strings"

	"grism/engine/internal/binder"
	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/kernel"
	"grism/engine/internal/store"
	"grism/engine/logical"
)

// A body may name heads, whose columns and roles come from the bodies in turn. So the rules are bound again and again. Each
// that can be bound widens its head in the snapshot, until none does. Take these:
//
//	1. cost(to, n)      from start(to, n), where n is an int32
//	2. cost(to, n + w)  from cost(at, n) and road(at, to, w)
//
// Only rule 1 can be bound at first, and it declares cost with an int32. Rule 2 then widens that to the int64 of a sum, and
// binding both once more changes nothing.

func (p *Program) declareHeads(env *Environment) error {
	named := make([][]*head, len(p.rules))
	for i, r := range p.rules {
		named[i] = p.namedHeads(r)
	}
	needs := func(h *head) (heads []*head) {
		for _, r := range h.rules {
			heads = append(heads, named[r.index]...)
		}
		return heads
	}
	order := slices.Concat(components(p.heads, needs)...)
	const extraPasses = 100 // the precision of a decimal may grow by one digit in each
	for range len(p.rules) + extraPasses {
		changed, failure := false, error(nil)
		for _, h := range order {
			for _, r := range h.rules {
				grew, err := p.declareFrom(r, named[r.index], env)
				if err != nil && fault.KindOf(err) != fault.Plan {
					return r.blame(err)
				}
				if changed = changed || grew; failure == nil {
					failure = r.blame(err)
				}
			}
		}
		if changed {
			continue
		}
		if failure != nil {
			return failure
		}
		return p.checkDeclared(order, needs)
	}
	return planError("the types of the heads' columns grow without end, as when a rule nests a list in each round; cast them to fixed types")
}

// namedHeads returns the heads that a rule's body names.
func (p *Program) namedHeads(r *rule) (heads []*head) {
	seen := map[int]bool{}
	for pending := slices.Clone(r.node.Inputs); len(pending) > 0; pending = pending[1:] {
		if node := &p.plan.Nodes[pending[0]]; !seen[pending[0]] {
			seen[pending[0]], pending = true, append(pending, node.Inputs...)
			for _, name := range slices.Concat(node.Labels, node.To) {
				if h := p.byName[name]; h != nil && !slices.Contains(heads, h) {
					heads = append(heads, h)
				}
			}
		}
	}
	return heads
}

func (p *Program) isMissing(name string) bool {
	return p.byName[name] != nil && p.snapshot.Label(name) == nil
}

// declareFrom widens a rule's head to hold what the rule gives, if enough of the heads that it names exist yet.
func (p *Program) declareFrom(r *rule, named []*head, env *Environment) (changed bool, err error) {
	plan := p.plan
	if slices.ContainsFunc(named, func(h *head) bool { return p.isMissing(h.name) }) {
		if plan = p.withoutMissing(r); plan == nil {
			return false, nil
		}
	}
	if err := env.Context.Err(); err != nil {
		return false, err
	}
	body, err := p.bind(r, plan, p.snapshot, env)
	if err != nil {
		return false, err
	}
	wider := *r.head
	wider.roles, wider.bags, wider.properties = slices.Clone(wider.roles), slices.Clone(wider.bags), slices.Clone(wider.properties)
	if changed, err = wider.widenProperties(body, p.snapshot.Label(r.Label)); err != nil {
		return false, err
	}
	if changed = wider.widenRoles(r, body) || changed || !wider.declared; !changed {
		return false, nil
	}
	snapshot, err := wider.addTo(env.Context, p.snapshot, column.EmptyBatch(wider.types()), nil, 1)
	if err != nil {
		return false, err
	}
	wider.declared = true
	p.snapshot, *r.head = snapshot, wider
	return true, nil
}

// withoutMissing returns a copy of the plan in which a rule's body names no head that is yet to be declared, or nil if it
// needs one. It leaves such heads out of lists of labels, and drops the arms of unions and the negations that need them.
func (p *Program) withoutMissing(r *rule) *logical.Plan {
	const blocked = -1
	plan := *p.plan
	plan.Nodes = slices.Clone(plan.Nodes)
	last := plan.Nodes[len(plan.Nodes)-1].Inputs[r.index]
	standIn := make([]int, last+1) // the node that takes each one's place
	for i := range standIn {
		node := &plan.Nodes[i]
		node.Inputs = slices.Clone(node.Inputs)
		for j, input := range node.Inputs {
			node.Inputs[j] = standIn[input]
		}
		if standIn[i] = i; node.Op == "union" {
			node.Inputs = slices.DeleteFunc(node.Inputs, func(input int) bool { return input == blocked })
		}
		usable := !slices.Contains(node.Inputs, blocked) && (node.Op != "union" || len(node.Inputs) > 1)
		for _, names := range []*[]string{&node.Labels, &node.To} {
			if slices.ContainsFunc(*names, p.isMissing) {
				*names = slices.DeleteFunc(slices.Clone(*names), p.isMissing)
				usable = usable && len(*names) > 0
			}
		}
		switch {
		case usable:
		case len(node.Inputs) > 0 && (node.Op == "union" || node.How == "anti"):
			standIn[i] = node.Inputs[0]
		default:
			standIn[i] = blocked
		}
	}
	if standIn[last] == blocked {
		return nil
	}
	return &plan
}

func (h *head) widenProperties(body *binder.Body, stated *store.Label) (changed bool, err error) {
	for i, name := range body.Names {
		at := slices.IndexFunc(h.properties, func(f column.Field) bool { return f.Name == name })
		if at < 0 && h.kind == store.Table && h.declared {
			return false, h.otherColumns(body)
		}
		parts := []kernel.Part{{Name: "this rule", Type: body.Values[i].Type}}
		if at >= 0 {
			parts = append(parts, kernel.Part{Name: "the other facts of " + h.name, Type: h.properties[at].Type})
		} else if stated != nil && stated.Property(name) != nil {
			parts = append(parts, stated.Property(name).Part("the stated facts of "+h.name))
		}
		slices.Reverse(parts)
		united, err := kernel.Unite(parts...)
		if _, conflict := errors.AsType[*kernel.ConflictError](err); conflict {
			return false, planError("column %q is %v; cast it", name, err)
		} else if err != nil {
			return false, err
		}
		if at < 0 {
			h.properties, changed = append(h.properties, column.Field{Name: name, Type: united.Type}), true
		} else if !united.Type.Equal(h.properties[at].Type) {
			h.properties[at].Type, changed = united.Type, true
		}
	}
	switch {
	case h.kind == store.Table && len(body.Names) < len(h.properties):
		return false, h.otherColumns(body)
	case h.best != nil && !slices.Contains(body.Names, h.best.Column):
		return false, planError("best names %q, which is not among the columns or properties that it gives%s", h.best.Column, fault.Suggest(h.best.Column, body.Names))
	case stated != nil && stated.Kind == h.kind && stated.Key != "" && !slices.Contains(body.Names, stated.Key):
		return false, planError("%q has the key %q, so the rule must give it among its properties", h.name, stated.Key)
	}
	return changed, nil
}

func (h *head) otherColumns(body *binder.Body) error {
	var names []string
	for _, p := range h.properties {
		names = append(names, p.Name)
	}
	return planError("the rules for a table match their columns by name, but it gives %s, and another rule for %q gives %s",
		fault.Quote(body.Names), h.name, fault.Quote(names))
}

func (h *head) widenRoles(r *rule, body *binder.Body) (changed bool) {
	used := map[string][]int{}
	for i, given := range r.Roles {
		at := slices.IndexFunc(h.roles, func(role store.Role) bool { return role.Name == given.Name })
		if at < 0 {
			at, h.roles, changed = len(h.roles), append(h.roles, store.Role{Name: given.Name}), true
		}
		if holdsMany(given) && !h.roles[at].Many {
			h.roles[at].Many, changed = true, true
		}
		for _, member := range body.Members[i] {
			for _, label := range member.Domain.Labels {
				at := slices.IndexFunc(h.bags, func(b bag) bool { return b.role == given.Name && b.label == label.Name })
				if at < 0 {
					at, h.bags = len(h.bags), append(h.bags, bag{role: given.Name, label: label.Name})
				}
				if width := len(r.members(body, given.Name, label.Name)); width > h.bags[at].width {
					h.bags[at].width, changed = width, true
				}
				used[given.Name] = append(used[given.Name], at)
			}
		}
	}
	if h.kind != store.Edges {
		return changed
	}
	slices.SortFunc(h.roles, func(a, b store.Role) int { return strings.Compare(a.Name, b.Name) }) // source, then target
	for _, source := range used["source"] {
		for _, target := range used["target"] {
			if pair := [2]int{source, target}; !slices.Contains(h.ends, pair) {
				h.ends, changed = append(slices.Clip(h.ends), pair), true
			}
		}
	}
	return changed
}

// checkDeclared returns the error for a recursion that has no way to start, if there is one.
func (p *Program) checkDeclared(order []*head, needs func(*head) []*head) error {
	missing := func(h *head) []*head {
		return slices.DeleteFunc(needs(h), func(other *head) bool { return !p.isMissing(other.name) })
	}
	for _, h := range order {
		if cycle := path(h, h, missing); p.isMissing(h.name) && cycle != nil {
			return planError("the recursion %s has no way to start: each rule in it needs facts of the next, and none are stated; "+
				"add a rule that reads only other facts", showPath(append([]*head{h}, cycle...)))
		}
	}
	return nil
}
