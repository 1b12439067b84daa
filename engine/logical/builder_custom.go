package logical

import (
	"encoding/json"
	"slices"
)

// Custom passes the rows through an operator that was registered with the graph. Options is JSON for it, or nil.
func (q Query) Custom(operator string, options json.RawMessage) Query {
	return q.then(Node{Op: "custom", Operator: operator, Options: slices.Clone(options)})
}

// CustomSource starts from the rows of a registered operator that takes no input.
func CustomSource(operator string, options json.RawMessage) Query {
	return Query{&operation{node: Node{Op: "custom", Operator: operator, Options: slices.Clone(options)}}}
}
