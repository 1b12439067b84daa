package jsonl

import (
	"cmp"
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/format/text"
)

// shape is what the values at one place in the records have been.
type shape struct {
	name string
	// first orders keys: it is the file and the offset where this one was first met.
	first          [2]int64
	kinds          kinds
	numbers, texts text.Guess
	elem           *shape
	fields         []*shape
	places         map[string]int

	// t is the type, once given or settled, and reading is how to read it unless it is nested.
	t       *column.Type
	reading text.Reading
}

func newShape(o *text.Options, name string) *shape {
	return &shape{name: name, numbers: o.NewGuess(new(false)), texts: o.NewDateGuess()}
}

func (s *shape) add(field *shape) {
	if s.places == nil {
		s.places = map[string]int{}
	}
	s.places[field.name], s.fields = len(s.fields), append(s.fields, field)
}

// find gives the place of a key, or -1. Keys mostly come in one order, so it tries a likely place first.
func (s *shape) find(key []byte, likely int) int {
	if likely < len(s.fields) && s.fields[likely].name == string(key) {
		return likely
	}
	if at, ok := s.places[string(key)]; ok {
		return at
	}
	return -1
}

// examiner finds the shape of the chunks that one worker sees.
type examiner struct {
	parser
	root       *shape
	file, keys int64
}

func (e *examiner) examine(c *text.Chunk) (rows int64, err error) {
	for e.Load(c); ; rows += int64(len(e.records)) {
		if n, err := e.Advance(256); n == 0 || err != nil {
			return rows, err
		}
		for _, record := range e.records {
			if err := e.note(e.root, record); err != nil {
				return 0, err
			}
		}
	}
}

func (e *examiner) note(s *shape, at uint32) (err error) {
	t := e.tokens[at]
	if s.t != nil {
		return nil
	}
	switch s.kinds |= t.kind; t.kind {
	case number, boolean:
		s.numbers.Add(e.text(t))
	case str:
		if !s.texts.IsText() && s.texts.Add(e.text(t)) {
			s.texts.Blame(e.chunk.Place(int(t.lo), s.name), e.text(t))
		}
	case array:
		if s.elem == nil {
			s.elem = newShape(e.options, s.name)
		}
		for at++; at < t.next && err == nil; at = e.tokens[at].next {
			err = e.note(s.elem, at)
		}
	case object:
		place := -1
		for at++; at < t.next && err == nil; at = e.tokens[at+1].next {
			key := e.tokens[at]
			if place = s.find(e.text(key), place+1); place < 0 {
				if e.keys++; e.keys > text.MaxColumns {
					return e.chunk.Errorf(int(key.lo), s.name, "the records have more than %d different keys; read the column as text, by schema_overrides", text.MaxColumns)
				}
				field := newShape(e.options, string(e.text(key)))
				if field.first = [2]int64{e.file, e.chunk.Offset + int64(key.lo)}; s == e.root {
					field.t = e.options.Types[field.name]
				}
				place = len(s.fields)
				s.add(field)
			}
			err = e.note(s.fields[place], at+1)
		}
	}
	return err
}

// merge adds another shape, and takes parts of it.
func (s *shape) merge(o *shape) {
	s.kinds |= o.kinds
	s.numbers.Merge(&o.numbers)
	s.texts.Merge(&o.texts)
	if slices.Compare(o.first[:], s.first[:]) < 0 {
		s.first = o.first
	}
	if s.elem != nil && o.elem != nil {
		s.elem.merge(o.elem)
	}
	s.elem = cmp.Or(s.elem, o.elem)
	for _, field := range o.fields {
		if at, ok := s.places[field.name]; ok {
			s.fields[at].merge(field)
		} else {
			s.add(field)
		}
	}
}

// settle chooses the types. Values of mixed kinds are text.
func (s *shape) settle(o *text.Options) (err error) {
	switch given := s.t; {
	case given != nil && given.Kind == column.List:
		s.elem = newShape(o, s.name)
		s.elem.t = given.Elem
		return s.elem.settle(o)
	case given != nil && given.Kind == column.Struct:
		for _, f := range given.Fields {
			field := newShape(o, f.Name)
			field.t = f.Type
			s.add(field)
			err = cmp.Or(err, field.settle(o))
		}
	case given != nil || s.kinds == str:
		s.reading, err = s.texts.Settle(text.Habits{}, given)
		s.t = s.reading.Type
	case s.kinds == array:
		err = s.elem.settle(o)
		s.t = column.ListOf(s.elem.t)
	case s.kinds == object && len(s.fields) > 0:
		slices.SortStableFunc(s.fields, func(a, b *shape) int { return slices.Compare(a.first[:], b.first[:]) })
		s.t = &column.Type{Kind: column.Struct}
		for i, field := range s.fields {
			err = cmp.Or(err, field.settle(o))
			s.places[field.name], s.t.Fields = i, append(s.t.Fields, column.Field{Name: field.name, Type: field.t})
		}
	default:
		if s.kinds != number && s.kinds != boolean {
			given = column.Of(column.String)
		}
		s.reading, err = s.numbers.Settle(text.Habits{MarkGiven: true}, given)
		s.t = s.reading.Type
	}
	return err
}

// width counts the vectors that a value takes.
func (s *shape) width() int {
	n := 1
	for _, field := range s.fields {
		n += field.width()
	}
	return n
}
