package optimizer

import "grism/engine/internal/bound"

// Relational is the mode in which steps run as joins.
const Relational = "relational"

var joinKinds = [...]bound.JoinKind{
	bound.Inner: bound.InnerJoin, bound.Optional: bound.LeftJoin, bound.Semi: bound.SemiJoin, bound.Anti: bound.AntiJoin,
}

// stepsToJoins makes each step a join with a scan of its links, in the relational mode.
//
//	Step p -> q     =>   Join p = p'
//	  Scan p               Scan p
//	                       LinkScan p' -> q
func stepsToJoins(plan bound.Plan, options *Options) bound.Plan {
	if options.Mode != Relational {
		return plan
	}
	return upward(plan, func(p bound.Plan) bound.Plan {
		if step, ok := p.(*bound.Step); ok {
			return stepAsJoin(step)
		}
		return p
	})
}

func stepAsJoin(step *bound.Step) bound.Plan {
	outer := &bound.Join{Match: bound.Match{Kind: joinKinds[step.How], Where: step.Where}}
	// addKey gives the scan a new column for an end that the join's left side already has, and joins on the two.
	addKey := func(join *bound.Join, end **bound.Column) {
		own := (*end).Domain.Column((*end).Name + "'")
		join.Keys[bound.Left] = append(join.Keys[bound.Left], (*end).Ref())
		join.Keys[bound.Right] = append(join.Keys[bound.Right], own.Ref())
		*end = own
	}
	var matches bound.Plan
	at := step.From
	for i, written := range step.Links {
		link := *written
		near, far := &link.A, &link.B
		if at != link.A {
			near, far = far, near
		}
		at = *far
		scan := &bound.LinkScan{Link: &link}
		if i == 0 {
			addKey(outer, near)
			matches = scan
		} else {
			inner := &bound.Join{Sides: [2]bound.Plan{matches, scan}}
			addKey(inner, near)
			matches = inner
		}
		if step.Into && i == len(step.Links)-1 {
			addKey(outer, far)
		}
	}
	outer.Sides = [2]bound.Plan{step.Input, matches}
	return outer
}
