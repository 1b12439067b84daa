package logical

import "slices"

// Rule says which fact each row of a rule's body is.
type Rule struct {
	// Kind is "table", "edges" or "hyperedges", and Label names the head: the table or label that gets the facts.
	Kind  string `json:"kind"`
	Label string `json:"label"`
	// Name names the rule. By default it is the label and the rule's number among those of its head, as in Ancestor_2.
	Name string `json:"name,omitempty"`
	// Roles are those of hyperedges, or "source" and "target" for edges.
	Roles []RuleRole `json:"roles,omitempty"`
	// Properties names the columns that an edge or a hyperedge takes. A table takes them all.
	Properties []string `json:"properties,omitempty"`
	Best       *Best    `json:"best,omitempty"`
}

// RuleRole says that the entities of some aliases are the members in a role.
type RuleRole struct {
	Name    string   `json:"name"`
	Aliases []string `json:"aliases"`
	// Many makes the role hold a list, even if it is given one alias.
	Many bool `json:"many,omitempty"`
}

// Best keeps, of the derived facts that agree on all else, the one whose Column is least or greatest.
type Best struct {
	Column string `json:"column"`
	// Mode is "min" or "max".
	Mode string `json:"mode"`
}

// Derive makes the query the body of a rule, for Infer.
func (q Query) Derive(rule Rule) Query {
	rule.Roles, rule.Properties = slices.Clone(rule.Roles), slices.Clone(rule.Properties)
	for i := range rule.Roles {
		rule.Roles[i].Aliases = slices.Clone(rule.Roles[i].Aliases)
	}
	if rule.Best != nil {
		rule.Best = new(*rule.Best)
	}
	return q.then(Node{Op: "rule", Rule: &rule})
}

// Infer ends a plan for Graph.Infer, which applies rules until nothing more follows.
func Infer(rules ...Query) Query {
	return Query{&operation{node: Node{Op: "infer"}, inputs: slices.Clone(rules)}}
}

// Why is a plan for Graph.Why, which proves a fact of a label or table. Each term is a constant that is named with As,
// after a column or a role.
func Why(label string, values ...Term) Query {
	return Query{&operation{node: Node{Op: "why", Labels: []string{label}}, exprs: slices.Clone(values)}}
}
