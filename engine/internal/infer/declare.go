package infer

import (
	"cmp"
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/fault"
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
	named, readers := make([][]*head, len(p.rules)), map[*head][]*rule{}
	for i, r := range p.rules {
		named[i] = p.namedHeads(r)
		for _, h := range named[i] {
			readers[h] = append(readers[h], r)
		}
	}
	// Each rule may add to its head once for each label, and the precision of a decimal may grow a digit at a time.
	const extraChanges = 100
	changes, maxChanges := make([]int, len(p.rules)), len(p.rules)+len(p.snapshot.Labels)+extraChanges
	// The rules that name a head are bound again as soon as it changes. A further pass finds those that reach it otherwise.
	for changed := true; changed; {
		var failure error
		changed = false
		queued := slices.Repeat([]bool{true}, len(p.rules))
		for queue := slices.Clone(p.rules); len(queue) > 0; queue = queue[1:] {
			r := queue[0]
			queued[r.index] = false
			grew, err := p.declareFrom(r, named[r.index], env)
			if err != nil && fault.KindOf(err) != fault.Plan {
				return r.blame(err)
			}
			if failure = cmp.Or(failure, r.blame(err)); !grew {
				continue
			}
			if changed, changes[r.index] = true, changes[r.index]+1; changes[r.index] > maxChanges {
				return r.blame(planError("the types of its columns grow each time that it is applied; cast them to fixed types"))
			}
			for _, reader := range readers[r.head] {
				if !queued[reader.index] {
					queue, queued[reader.index] = append(queue, reader), true
				}
			}
		}
		if failure != nil && !changed {
			return failure
		}
	}
	return p.checkDeclared(named)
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
// needs one. It leaves such heads out of lists of labels, drops the arms of unions and the negations that need them,
// and keeps only the paths of no hops of a search over them.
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
		if node.MinHops != nil && *node.MinHops == 0 && slices.ContainsFunc(node.Labels, p.isMissing) {
			node.Labels, node.FromRoles, node.ToRoles, node.EdgeWhere, node.MaxHops = nil, nil, nil, nil, node.MinHops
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

// checkDeclared returns the error for a recursion that has no way to start, if there is one.
func (p *Program) checkDeclared(named [][]*head) error {
	missing := func(h *head) (heads []*head) {
		for _, r := range h.rules {
			heads = append(heads, named[r.index]...)
		}
		return slices.DeleteFunc(heads, func(other *head) bool { return !p.isMissing(other.name) })
	}
	for _, h := range p.heads {
		if cycle := path(h, h, missing); p.isMissing(h.name) && cycle != nil {
			return planError("the recursion %s has no way to start: each rule in it needs facts of the next, and none are stated; "+
				"add a rule that reads only other facts", showPath(append([]*head{h}, cycle...)))
		}
	}
	return nil
}
