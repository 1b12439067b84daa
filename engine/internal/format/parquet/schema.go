package parquet

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"grism/engine/internal/column"
)

// A field's repetition.
const (
	fieldRequired = iota
	fieldOptional
	fieldRepeated
)

// node is a column, or a field or element within a nested column, with its type in the engine.
type node struct {
	name     string
	typ      *column.Type
	children []*node
	levels
	// Its leaves are those from firstLeaf up to endLeaf.
	firstLeaf, endLeaf int

	// For a leaf: its physical type, the size of a value in bytes (0 if variable), and the reason why it cannot be
	// read, if any.
	physical    int64
	width       int
	unsupported error
}

// levels holds the thresholds for reading a node's values from the levels of any leaf below it. An entry starts a new
// value of the node if its repetition level is at most slotRepetition and its definition level is at least
// slotDefinition. That value is null if the definition level is less than definition.
//
// An optional list of optional integers has {1, 0, 0} for the list and {3, 2, 1} for its elements. See nested.go.
type levels struct{ definition, slotDefinition, slotRepetition uint32 }

// repeated returns the levels of the elements of a list that has levels l.
func (l levels) repeated() levels {
	return levels{l.definition + 1, l.definition + 1, l.slotRepetition + 1}
}

// schemaReader walks the elements of a schema.
type schemaReader struct {
	elements []element
	leaves   []*node
	depth    int
}

var errSchema = errors.New("its schema is damaged")

// readSchema returns a file's top-level columns, and all of their leaves.
func readSchema(f *footer) (columns, leaves []*node, err error) {
	s := schemaReader{elements: f.elements[1:]}
	if columns, err = s.fields(f.elements[0].children, levels{}); err != nil {
		return nil, nil, err
	} else if len(s.elements) > 0 {
		return nil, nil, errSchema
	}
	restoreArrowTypes(columns, f.arrowSchema)
	return columns, s.leaves, nil
}

func (s *schemaReader) fields(count int64, at levels) (nodes []*node, err error) {
	for range count {
		n, err := s.field(at)
		if err != nil {
			return nil, err
		}
		nodes = append(nodes, n)
	}
	return nodes, nil
}

func (s *schemaReader) next() (*element, error) {
	if len(s.elements) == 0 {
		return nil, errSchema
	}
	e := &s.elements[0]
	s.elements = s.elements[1:]
	if !utf8.ValidString(e.name) || strings.ContainsRune(e.name, 0) {
		return nil, fmt.Errorf("the column name %q is not valid text", e.name)
	}
	return e, nil
}

// field reads the next element and its descendants. A repeated element with no list annotation becomes a list of that
// element.
func (s *schemaReader) field(at levels) (*node, error) {
	e, err := s.next()
	if err != nil {
		return nil, err
	}
	switch e.repetition {
	case fieldRequired:
		return s.value(e, at)
	case fieldOptional:
		at.definition++
		return s.value(e, at)
	case fieldRepeated:
		return s.list(e.name, at, func(inner levels) (*node, error) { return s.value(e, inner) })
	}
	return nil, errSchema
}

// deeper increments the nesting depth and checks its limit. The caller decrements it afterwards.
func (s *schemaReader) deeper() error {
	s.depth++
	if s.depth > column.MaxNesting {
		return fmt.Errorf("a column is nested more than %d deep", column.MaxNesting)
	}
	return nil
}

func (s *schemaReader) list(name string, at levels, element func(levels) (*node, error)) (*node, error) {
	if err := s.deeper(); err != nil {
		return nil, err
	}
	child, err := element(at.repeated())
	s.depth--
	if err != nil {
		return nil, err
	}
	return &node{name: name, typ: column.ListOf(child.typ), children: []*node{child}, levels: at, firstLeaf: child.firstLeaf, endLeaf: child.endLeaf}, nil
}

// value reads an element whose own repetition is already included in at.
func (s *schemaReader) value(e *element, at levels) (n *node, err error) {
	if e.children <= 0 {
		return s.leaf(e, at)
	}
	if (e.logical == logicalList || e.logical == logicalMap) && e.children == 1 && len(s.elements) > 0 && s.elements[0].repetition == fieldRepeated {
		return s.annotatedList(e, at)
	}
	n = &node{name: e.name, typ: &column.Type{Kind: column.Struct}, levels: at, firstLeaf: len(s.leaves)}
	if err = s.deeper(); err != nil {
		return nil, err
	}
	n.children, err = s.fields(e.children, at)
	s.depth--
	for _, child := range n.children {
		n.typ.Fields = append(n.typ.Fields, column.Field{Name: child.name, Type: child.typ})
	}
	n.endLeaf = len(s.leaves)
	return n, err
}

// annotatedList reads a list or map. In old files the repeated element is the value itself, not a wrapper round it.
func (s *schemaReader) annotatedList(e *element, at levels) (*node, error) {
	inner, err := s.next()
	if err != nil {
		return nil, err
	}
	n, err := s.list(e.name, at, func(at levels) (*node, error) {
		if inner.children == 1 && len(s.elements) > 0 && s.elements[0].repetition != fieldRepeated &&
			inner.name != "array" && inner.name != e.name+"_tuple" {
			return s.field(at)
		}
		return s.value(inner, at)
	})
	if err == nil && e.logical == logicalMap && inner.children == 2 {
		n.typ.Kind, n.typ.Elem.Fields[0].Name, n.typ.Elem.Fields[1].Name = column.Map, "key", "value"
	}
	return n, err
}

func (s *schemaReader) leaf(e *element, at levels) (*node, error) {
	if e.physical < physicalBool || e.physical > physicalFixed || (e.physical == physicalFixed && (e.width <= 0 || e.width > maxPage)) {
		return nil, fmt.Errorf("column %q has no valid type", e.name)
	}
	n := &node{name: e.name, levels: at, firstLeaf: len(s.leaves), endLeaf: len(s.leaves) + 1, physical: e.physical, width: physicalWidths[e.physical]}
	if e.physical == physicalFixed {
		n.width = int(e.width)
	}
	n.typ, n.unsupported = e.leafType()
	s.leaves = append(s.leaves, n)
	return n, nil
}
