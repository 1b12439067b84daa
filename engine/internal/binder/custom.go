package binder

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/resolve"
	"grism/engine/logical"
)

func (b *binder) mapBatches(node *logical.Node, inputs []*scope) (*scope, error) {
	if node.Handle <= 0 {
		return nil, planError("map_batches needs the handle of a function, which is above 0")
	}
	c := customOver(inputs)
	c.Name, c.Subject, c.Handle, c.Arguments = "MapBatchesExec", "the function of map_batches", node.Handle, node.Options
	c.Blocking, c.NeedsGlobalView = node.Blocking, node.Blocking
	for _, f := range node.Schema {
		t, err := resolve.Type(f.Type)
		if err != nil {
			return nil, err
		}
		c.Out = append(c.Out, &bound.Column{Name: f.Name, Type: t, Nullable: true})
	}
	return customScope(c)
}

func (b *binder) custom(node *logical.Node, inputs []*scope) (*scope, error) {
	if b.Operator == nil {
		return nil, planError("no operator %q is registered", node.Operator)
	}
	c := customOver(inputs)
	if err := b.Operator(node, c); err != nil {
		return nil, err
	}
	return customScope(c)
}

// customOver returns a custom operator whose input is the visible columns of inputs[0], or a source if there is no
// input.
func customOver(inputs []*scope) *bound.Custom {
	if len(inputs) == 0 {
		return &bound.Custom{}
	}
	visible := inputs[0].visible()
	return &bound.Custom{Input: visible, In: visible.Out}
}

func customScope(c *bound.Custom) (*scope, error) {
	if len(c.Out) == 0 {
		return nil, planError("the schema for %s has no columns", c.Subject)
	}
	fields := make([]field, len(c.Out))
	for i, out := range c.Out {
		fields[i] = field{name: out.Name, value: out.Ref()}
	}
	s := &scope{plan: c}
	return s, s.add(fields...)
}
