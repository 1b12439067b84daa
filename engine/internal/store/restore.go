package store

import (
	"cmp"
	"fmt"
	"slices"

	"grism/engine/internal/column"
)

// File is where a restored snapshot reads its parts.
type File interface {
	// View gives a span of the file, which must pass Check before it is read.
	View(offset, size int64) ([]byte, error)
	Check(view []byte) error
	// Damaged gives the error that blames the file.
	Damaged(reason error) error
}

// Restorer makes snapshots of images. It reads no data.
type Restorer struct {
	// File gives nil for a name that the manifest does not list.
	File func(name string) File
	// Large is the size from which a part is no longer merged with others, since that is done in memory.
	Large int64
	// Earlier holds what another version was made of. What the two have in common is shared, with all that has been
	// checked or merged of it.
	Earlier Shared

	shared Shared
	err    error
}

// Shared is the pieces and indexes of a restored snapshot.
type Shared map[sharedKey]any

// sharedKey names what versions may share. It is only compared.
type sharedKey struct {
	file   string
	number int
	// older tells indexes apart: it counts their segments, and is 0 for a piece.
	older int
}

// Restore gives the snapshot of an image, or says what is wrong with it.
func (r Restorer) Restore(image *Image) (*Snapshot, Shared, error) {
	r.shared = make(Shared, len(r.Earlier))
	s := &Snapshot{Version: image.Version, NextID: image.NextID, Metadata: image.Metadata}
	for i := range image.Labels {
		label := r.label(&image.Labels[i])
		r.require(label.Kind != Bindings && label.ID < s.NextID && s.Label(label.Name) == nil, "label %q", label.Name)
		s.Labels = append(s.Labels, label)
	}
	return s, r.shared, r.err
}

func (r *Restorer) require(holds bool, what string, name string) bool {
	if !holds && r.err == nil {
		r.err = fmt.Errorf("it misdescribes the "+what, name)
	}
	return holds
}

func restorePiece[T any](r *Restorer, part *Part, read func(*partReader) T) *piece[T] {
	if !r.require(part != nil, "%s", "data") {
		return nil
	}
	key, file := sharedKey{file: part.File, number: part.Number}, r.File(part.File)
	p, known := r.Earlier[key].(*piece[T])
	if r.require(file != nil, "file %q", part.File) && !known {
		p = &piece[T]{part: part, large: part.Size() >= r.Large}
		p.load = func() (T, error) { return readPart(file, part, true, read) }
		p.peek = func() (T, File, error) {
			value, err := readPart(file, part, false, read)
			return value, file, err
		}
	}
	r.shared[key] = p
	return p
}

func readPart[T any](file File, part *Part, checked bool, read func(*partReader) T) (value T, err error) {
	reader := &partReader{numbers: part.Numbers, arrays: make([][]byte, len(part.Spans))}
	for i, span := range part.Spans {
		if span[0] >= 0 {
			if reader.arrays[i], err = file.View(span[0], span[1]); err == nil && checked {
				err = file.Check(reader.arrays[i])
			}
		}
		if err != nil {
			return value, err
		}
	}
	if value = read(reader); reader.err == errMisshapen {
		return value, file.Damaged(reader.err)
	}
	return value, reader.err
}

func (r *Restorer) run(image runImage) rowRun {
	return rowRun{n: image.Count, rows: restorePiece(r, image.Rows, func(reader *partReader) []uint32 {
		rows := nextArray[uint32](reader)
		reader.require(len(rows) == image.Count)
		return rows
	})}
}

func (r *Restorer) vector(part *Part, t *column.Type, rows int) *piece[*column.Vector] {
	return restorePiece(r, part, func(reader *partReader) *column.Vector {
		v := reader.vector(t)
		reader.require(v.Len == rows)
		return v
	})
}

func (r *Restorer) label(image *labelImage) *Label {
	l := &Label{ID: image.ID, Name: image.Name, Rows: image.Rows, Key: image.Key, Files: image.Files}
	for l.Kind < Bindings && l.Kind.String() != image.Kind {
		l.Kind++
	}
	r.require(l.Kind.String() == image.Kind, "kind of %q", l.Name)
	var deleted []rowRun
	for _, run := range image.Deleted {
		deleted = append(deleted, r.run(run))
	}
	l.Deleted = newRowSet(deleted)
	for i := range image.Properties {
		l.Properties = append(l.Properties, r.property(&image.Properties[i], l))
	}
	r.require(l.Key == "" || l.Property(l.Key) != nil, "key of %q", l.Name)
	for _, role := range image.Roles {
		l.Roles = append(l.Roles, Role(role))
	}
	for _, a := range image.Adjacencies {
		l.Adjacencies = append(l.Adjacencies, &Adjacency{Source: a.Source, Target: a.Target, Out: r.index(a.Out), In: r.index(a.In)})
	}
	if !r.require(l.Kind != Edges || len(image.Links) == 2*len(l.Adjacencies), "edges of %q", l.Name) {
		return l
	}
	for i, described := range image.Links {
		link := &Link{Member: described.Member, Role: described.Role, Counts: described.Counts, Members: r.index(described.Members)}
		if l.Kind != Edges {
			link.Incident = r.index(described.Incident)
		} else if a := l.Adjacencies[i/2]; r.err == nil {
			link.Incident = []*Index{a.Out, a.In}[i%2].Crossed()
		}
		r.require(link.Role >= Open && link.Role < len(l.Roles), "roles of %q", l.Name)
		l.Links = append(l.Links, link)
	}
	if image.Bindings != nil && r.require(l.Kind == Hyperedges && image.Bindings.Bindings == nil, "bindings of %q", l.Name) {
		l.Bindings = r.label(image.Bindings)
	}
	return l
}

func (r *Restorer) property(image *propertyImage, l *Label) *Property {
	p := &Property{Name: image.Name, Type: r.columnType(image.Type, 0), Nullable: image.Nullable}
	if image.Bounds != nil {
		p.Min, p.Max, p.Bounded = image.Bounds[0], image.Bounds[1], true
	}
	end := uint64(0)
	for _, described := range image.Segments {
		s := segment{first: described.First, rows: described.Rows, values: r.vector(described.Values, p.Type, int(described.Rows))}
		if l.Key != "" && l.Key == p.Name {
			// A key table points into its values, so it is shared only along with them: they may have moved without it.
			earlier := r.Earlier
			if r.err != nil || earlier[sharedKey{file: described.Values.File, number: described.Values.Number}] == nil {
				r.Earlier = nil
			}
			s.keys = restorePiece(r, described.Keys, func(reader *partReader) *keyTable {
				values, err := s.values.get()
				if reader.err = cmp.Or(reader.err, err); !reader.require(err != nil || !p.Type.IsNested()) {
					return nil
				}
				return reader.keys(values)
			})
			r.Earlier = earlier
		}
		r.require(uint64(s.first) >= end, "rows of %q", p.Name)
		p.segments, end = append(p.segments, s), uint64(s.first)+uint64(s.rows)
	}
	r.require(end <= uint64(l.Rows), "rows of %q", p.Name)
	for _, described := range image.Patches {
		p.patches = append(p.patches, patch{r.run(described.runImage), r.vector(described.Values, p.Type, described.Count)})
	}
	return p
}

func (r *Restorer) index(images []listsImage) *Index {
	segments := make([]indexSegment, len(images))
	for i, image := range images {
		segments[i] = indexSegment{
			lists: restorePiece(r, image.Lists, (*partReader).lists), entries: image.Entries, sources: image.Sources,
			longest: image.Longest, loops: image.Loops, voids: image.Voids, voidLoops: image.VoidLoops,
		}
		if image.Replaces != nil {
			segments[i].replaces = r.run(*image.Replaces)
		}
	}
	if !r.require(len(images) > 0, "%s", "indexes") || r.err != nil {
		return nil
	}
	last := images[len(images)-1].Lists
	key := sharedKey{last.File, last.Number, len(images)}
	x, known := r.Earlier[key].(*Index)
	if !known || !slices.Equal(x.segments, segments) {
		x = newIndex(segments)
	}
	r.shared[key] = x
	return x
}

func (r *Restorer) columnType(image *typeImage, depth int) *column.Type {
	if !r.require(image != nil && depth <= column.MaxNesting, "%s", "types") {
		return column.Of(column.Null)
	}
	kind, known := column.KindNamed(image.Kind)
	t := &column.Type{Kind: kind, Zone: image.Zone, Precision: image.Precision, Scale: image.Scale, Size: image.Size}
	if known && kind.HasUnit() {
		t.Unit, known = column.UnitNamed(image.Unit)
	}
	if kind == column.List || kind == column.FixedList || kind == column.Map {
		t.Elem = r.columnType(image.Elem, depth+1)
	}
	for _, f := range image.Fields {
		t.Fields = append(t.Fields, column.Field{Name: f.Name, Type: r.columnType(f.Type, depth+1)})
	}
	digits := func(n int) bool { return n >= 0 && n <= column.MaxDigits }
	r.require(known && kind != column.Entity && digits(t.Precision) && digits(t.Scale) &&
		t.Size >= 0 && t.Size < 1<<31 && (t.Fields == nil || kind == column.Struct) && (kind != column.Map || len(t.Elem.Fields) == 2),
		"type %q", image.Kind)
	return t
}
