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
)

// widenProperties gives a head the columns of a body, in types that also hold its other facts. stated may be nil.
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

// widenRoles gives a head the roles of a rule, and room for their members.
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
