package store

import (
	"encoding/json"

	"grism/engine/internal/column"
)

// Image is a snapshot as a manifest holds it, with a Part in place of each piece. Its JSON is part of the storage
// format, which docs/storage.md specifies.
type Image struct {
	Version  int64           `json:"version"`
	NextID   uint32          `json:"next_id"`
	Metadata json.RawMessage `json:"metadata,omitempty"`
	Labels   []labelImage    `json:"labels"`
}

type labelImage struct {
	ID          uint32           `json:"id"`
	Name        string           `json:"name"`
	Kind        string           `json:"kind"`
	Rows        uint32           `json:"rows"`
	Key         string           `json:"key,omitempty"`
	Files       string           `json:"files,omitempty"`
	Deleted     []runImage       `json:"deleted,omitempty"`
	Properties  []propertyImage  `json:"properties,omitempty"`
	Roles       []roleImage      `json:"roles,omitempty"`
	Links       []linkImage      `json:"links,omitempty"`
	Adjacencies []adjacencyImage `json:"adjacencies,omitempty"`
	Bindings    *labelImage      `json:"bindings,omitempty"`
}

type runImage struct {
	Count int   `json:"count"`
	Rows  *Part `json:"rows"`
}

type propertyImage struct {
	Name     string         `json:"name"`
	Type     *typeImage     `json:"type"`
	Nullable bool           `json:"nullable,omitempty"`
	Bounds   *[2]int64      `json:"bounds,omitempty"`
	Segments []segmentImage `json:"segments,omitempty"`
	Patches  []patchImage   `json:"patches,omitempty"`
}

type typeImage struct {
	Kind      string       `json:"kind"`
	Unit      string       `json:"unit,omitempty"`
	Zone      string       `json:"zone,omitempty"`
	Precision int          `json:"precision,omitempty"`
	Scale     int          `json:"scale,omitempty"`
	Size      int          `json:"size,omitempty"`
	Elem      *typeImage   `json:"elem,omitempty"`
	Fields    []fieldImage `json:"fields,omitempty"`
}

type fieldImage struct {
	Name string     `json:"name"`
	Type *typeImage `json:"type"`
}

type segmentImage struct {
	First  uint32 `json:"first"`
	Rows   uint32 `json:"rows"`
	Values *Part  `json:"values"`
	Keys   *Part  `json:"keys,omitempty"`
}

type patchImage struct {
	runImage
	Values *Part `json:"values"`
}

type roleImage struct {
	Name     string   `json:"name"`
	Declared bool     `json:"declared,omitempty"`
	Many     bool     `json:"many,omitempty"`
	Members  []string `json:"members"`
}

type linkImage struct {
	Member  string       `json:"member"`
	Role    int          `json:"role"`
	Counts  []uint32     `json:"counts,omitempty"`
	Members []listsImage `json:"members"`
	// Incident is absent for an edge label, whose adjacencies serve.
	Incident []listsImage `json:"incident,omitempty"`
}

type adjacencyImage struct {
	Source string       `json:"source"`
	Target string       `json:"target"`
	Out    []listsImage `json:"out"`
	In     []listsImage `json:"in"`
}

type listsImage struct {
	Lists     *Part     `json:"lists"`
	Entries   int       `json:"entries"`
	Sources   int       `json:"sources"`
	Longest   int       `json:"longest"`
	Loops     int       `json:"loops,omitempty"`
	Replaces  *runImage `json:"replaces,omitempty"`
	Voids     int       `json:"voids,omitempty"`
	VoidLoops int       `json:"void_loops,omitempty"`
}

// describer makes an Image. It keeps its first error.
type describer struct {
	rewrite func(*Part) bool
	parts   []*Part
	err     error
}

// Describe gives a snapshot's image, and every part of it. Those with Arrays are to be written: the ones that no
// file holds, and the ones that rewrite picks.
func Describe(s *Snapshot, rewrite func(*Part) bool) (*Image, []*Part, error) {
	d := &describer{rewrite: rewrite}
	image := &Image{Version: s.Version, NextID: s.NextID, Metadata: s.Metadata, Labels: []labelImage{}}
	for _, label := range s.Labels {
		image.Labels = append(image.Labels, d.label(label))
	}
	return image, d.parts, d.err
}

func partOf[T any](d *describer, p *piece[T], put func(*Part, T)) *Part {
	if p == nil {
		return nil
	}
	part := p.part
	if part == nil || d.rewrite(part) {
		part = &Part{}
		if value, err := p.get(); err == nil {
			put(part, value)
		} else if d.err == nil {
			d.err = err
		}
	}
	d.parts = append(d.parts, part)
	return part
}

func (d *describer) run(r rowRun) runImage { return runImage{r.n, partOf(d, r.rows, (*Part).putRows)} }

func (d *describer) label(l *Label) labelImage {
	image := labelImage{ID: l.ID, Name: l.Name, Kind: l.Kind.String(), Rows: l.Rows, Key: l.Key, Files: l.Files}
	if l.Deleted != nil {
		for _, run := range l.Deleted.runs {
			image.Deleted = append(image.Deleted, d.run(run))
		}
	}
	for _, p := range l.Properties {
		image.Properties = append(image.Properties, d.property(p))
	}
	for _, r := range l.Roles {
		image.Roles = append(image.Roles, roleImage(r))
	}
	for _, link := range l.Links {
		described := linkImage{Member: link.Member, Role: link.Role, Counts: link.Counts, Members: d.index(link.Members)}
		if l.Kind != Edges {
			described.Incident = d.index(link.Incident)
		}
		image.Links = append(image.Links, described)
	}
	for _, a := range l.Adjacencies {
		image.Adjacencies = append(image.Adjacencies, adjacencyImage{a.Source, a.Target, d.index(a.Out), d.index(a.In)})
	}
	if l.Bindings != nil {
		image.Bindings = new(d.label(l.Bindings))
	}
	return image
}

func (d *describer) property(p *Property) propertyImage {
	image := propertyImage{Name: p.Name, Type: describeType(p.Type), Nullable: p.Nullable}
	if p.Bounded {
		image.Bounds = &[2]int64{p.Min, p.Max}
	}
	for _, s := range p.segments {
		image.Segments = append(image.Segments,
			segmentImage{s.first, s.rows, partOf(d, s.values, (*Part).putVector), partOf(d, s.keys, (*Part).putKeys)})
	}
	for _, patch := range p.patches {
		image.Patches = append(image.Patches, patchImage{d.run(patch.rowRun), partOf(d, patch.values, (*Part).putVector)})
	}
	return image
}

func (d *describer) index(x *Index) (images []listsImage) {
	for _, s := range x.segments {
		image := listsImage{
			Lists: partOf(d, s.lists, (*Part).putLists), Entries: s.entries, Sources: s.sources, Longest: s.longest,
			Loops: s.loops, Voids: s.voids, VoidLoops: s.voidLoops,
		}
		if s.replaces.n > 0 {
			image.Replaces = new(d.run(s.replaces))
		}
		images = append(images, image)
	}
	return images
}

func describeType(t *column.Type) *typeImage {
	if t == nil {
		return nil
	}
	image := &typeImage{Kind: t.Kind.String(), Zone: t.Zone, Precision: t.Precision, Scale: t.Scale, Size: t.Size, Elem: describeType(t.Elem)}
	if t.Kind.HasUnit() {
		image.Unit = t.Unit.String()
	}
	for _, f := range t.Fields {
		image.Fields = append(image.Fields, fieldImage{f.Name, describeType(f.Type)})
	}
	return image
}
