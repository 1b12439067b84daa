package store

import (
	"cmp"
	"fmt"
	"slices"

	"grism/engine/internal/column"
)

// File is a segment file, from which a restored snapshot reads its blobs.
type File interface {
	// View returns a range of the file's bytes, unverified. Check verifies the checksums of a view, or of a subslice of
	// one.
	View(offset, size int64) ([]byte, error)
	Check(view []byte) error
	// Damaged returns the error that reports this file as damaged.
	Damaged(reason error) error
}

// Restorer turns an Image back into a Snapshot. It reads no data: each blob is loaded on first use.
type Restorer struct {
	// File returns the named segment file, or nil if the manifest does not list it.
	File func(name string) File
	// Large is the size in bytes from which a blob is not merged with others, since merging is done in memory.
	Large int64
	// Earlier comes from restoring another version. Blobs and indexes that both versions have are reused, along with
	// any checksum verification and merging already done.
	Earlier Shared

	shared Shared
	err    error
}

// Shared holds the lazy values and indexes of a restored snapshot, for reuse by another version.
type Shared map[sharedKey]any

// sharedKey identifies a blob, or an index by the blob of its last segment.
type sharedKey struct {
	file   string
	number int
	// segments is an index's number of segments, and 0 for a blob.
	segments int
}

// Restore returns the snapshot that an image describes, or an error if the image is inconsistent.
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

func restoreLazy[T any](r *Restorer, blob *Blob, read func(*blobReader) T) *lazy[T] {
	if !r.require(blob != nil, "%s", "data") {
		return nil
	}
	key, file := sharedKey{file: blob.File, number: blob.Number}, r.File(blob.File)
	p, known := r.Earlier[key].(*lazy[T])
	if r.require(file != nil, "file %q", blob.File) && !known {
		p = &lazy[T]{blob: blob, large: blob.Size() >= r.Large}
		p.load = func() (T, error) { return readBlob(file, blob, true, read) }
		p.unchecked = func() (T, File, error) {
			value, err := readBlob(file, blob, false, read)
			return value, file, err
		}
	}
	r.shared[key] = p
	return p
}

func readBlob[T any](file File, blob *Blob, checked bool, read func(*blobReader) T) (value T, err error) {
	reader := &blobReader{numbers: blob.Numbers, arrays: make([][]byte, len(blob.Extents))}
	for i, extent := range blob.Extents {
		if extent[0] >= 0 {
			if reader.arrays[i], err = file.View(extent[0], extent[1]); err == nil && checked {
				err = file.Check(reader.arrays[i])
			}
		}
		if err != nil {
			return value, err
		}
	}
	value = read(reader)
	if reader.err == errBadBlob {
		return value, file.Damaged(reader.err)
	}
	return value, reader.err
}

func (r *Restorer) run(image runImage) rowRun {
	return rowRun{n: image.Count, rows: restoreLazy(r, image.Rows, func(reader *blobReader) []uint32 {
		rows := nextArray[uint32](reader)
		reader.require(len(rows) == image.Count)
		return rows
	})}
}

func (r *Restorer) vector(blob *Blob, t *column.Type, rows int) *lazy[*column.Vector] {
	return restoreLazy(r, blob, func(reader *blobReader) *column.Vector {
		v := reader.vector(t)
		reader.require(v.Len == rows)
		return v
	})
}

func (r *Restorer) label(image *labelImage) *Label {
	l := &Label{ID: image.ID, Name: image.Name, Rows: image.Rows, Key: image.Key, Files: image.Files, Inferred: image.Inferred}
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
	if image.Rule != nil {
		l.Rule = r.property(image.Rule, &Label{Rows: l.Rows})
		r.require(l.Rule.Type.Kind == column.String, "rules of %q", l.Name)
	}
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
		} else if r.err == nil {
			a := l.Adjacencies[i/2]
			link.Incident = []*Index{a.Out, a.In}[i%2].EdgeIndex()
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
			// A key table refers to its values' memory, so reuse it only if they are reused: they may have been rewritten.
			earlier := r.Earlier
			if r.err != nil || earlier[sharedKey{file: described.Values.File, number: described.Values.Number}] == nil {
				r.Earlier = nil
			}
			s.keys = restoreLazy(r, described.Keys, func(reader *blobReader) *keyTable {
				values, err := s.values.get()
				reader.err = cmp.Or(reader.err, err)
				if !reader.require(err != nil || !p.Type.IsNested()) {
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

func (r *Restorer) index(images []indexSegmentImage) *Index {
	segments := make([]indexSegment, len(images))
	for i, image := range images {
		segments[i] = indexSegment{
			csr: restoreLazy(r, image.CSR, (*blobReader).csr), entries: image.Entries, sources: image.Sources,
			longest: image.Longest, loops: image.Loops, deadEntries: image.DeadEntries, deadLoops: image.DeadLoops,
		}
		if image.Replaces != nil {
			segments[i].replaces = r.run(*image.Replaces)
		}
	}
	if !r.require(len(images) > 0, "%s", "indexes") || r.err != nil {
		return nil
	}
	last := images[len(images)-1].CSR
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
	t := &column.Type{Kind: kind, Zone: image.Zone, Precision: image.Precision, Scale: image.Scale, Size: image.Size, UUID: image.UUID}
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
	r.require(known && kind != column.Entity && (!t.UUID || t.Equal(column.UUIDType)) && digits(t.Precision) && digits(t.Scale) &&
		t.Size >= 0 && t.Size < 1<<31 && (t.Fields == nil || kind == column.Struct) && (kind != column.Map || len(t.Elem.Fields) == 2),
		"type %q", image.Kind)
	return t
}
