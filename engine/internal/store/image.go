package store

import (
	"encoding/json"

	"grism/engine/internal/column"
)

// Image is the form of a snapshot in a manifest, with a Blob in place of each array of data. Its JSON is part of the
// storage format, which docs/storage.md specifies.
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
	Rule        *propertyImage   `json:"rule,omitempty"`
	Inferred    bool             `json:"inferred,omitempty"`
}

type runImage struct {
	Count int   `json:"count"`
	Rows  *Blob `json:"rows"`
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
	UUID      bool         `json:"uuid,omitempty"`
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
	Values *Blob  `json:"values"`
	Keys   *Blob  `json:"keys,omitempty"`
}

type patchImage struct {
	runImage
	Values *Blob `json:"values"`
}

type roleImage struct {
	Name     string   `json:"name"`
	Declared bool     `json:"declared,omitempty"`
	Many     bool     `json:"many,omitempty"`
	Members  []string `json:"members"`
}

type linkImage struct {
	Member  string              `json:"member"`
	Role    int                 `json:"role"`
	Counts  []uint32            `json:"counts,omitempty"`
	Members []indexSegmentImage `json:"members"`
	// Incident is absent for an edge label, which derives it from its adjacencies.
	Incident []indexSegmentImage `json:"incident,omitempty"`
}

type adjacencyImage struct {
	Source string              `json:"source"`
	Target string              `json:"target"`
	Out    []indexSegmentImage `json:"out"`
	In     []indexSegmentImage `json:"in"`
}

type indexSegmentImage struct {
	CSR         *Blob     `json:"lists"`
	Entries     int       `json:"entries"`
	Sources     int       `json:"sources"`
	Longest     int       `json:"longest"`
	Loops       int       `json:"loops,omitempty"`
	Replaces    *runImage `json:"replaces,omitempty"`
	DeadEntries int       `json:"voids,omitempty"`
	DeadLoops   int       `json:"void_loops,omitempty"`
}

// describer builds an Image, and records the first error.
type describer struct {
	rewrite func(*Blob) bool
	blobs   []*Blob
	err     error
}

// Describe returns a snapshot's image and all of its blobs. The caller must write those whose Arrays are set: the ones
// that are in no file yet, and the ones for which rewrite returns true.
func Describe(s *Snapshot, rewrite func(*Blob) bool) (*Image, []*Blob, error) {
	d := &describer{rewrite: rewrite}
	image := &Image{Version: s.Version, NextID: s.NextID, Metadata: s.Metadata, Labels: []labelImage{}}
	for _, label := range s.Labels {
		image.Labels = append(image.Labels, d.label(label))
	}
	return image, d.blobs, d.err
}

func blobOf[T any](d *describer, p *lazy[T], put func(*Blob, T)) *Blob {
	if p == nil {
		return nil
	}
	blob := p.blob
	if blob == nil || d.rewrite(blob) {
		blob = &Blob{}
		if value, err := p.get(); err == nil {
			put(blob, value)
		} else if d.err == nil {
			d.err = err
		}
	}
	d.blobs = append(d.blobs, blob)
	return blob
}

func (d *describer) run(r rowRun) runImage { return runImage{r.n, blobOf(d, r.rows, (*Blob).putRows)} }

func (d *describer) label(l *Label) labelImage {
	image := labelImage{ID: l.ID, Name: l.Name, Kind: l.Kind.String(), Rows: l.Rows, Key: l.Key, Files: l.Files, Inferred: l.Inferred}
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
	if l.Rule != nil {
		image.Rule = new(d.property(l.Rule))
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
			segmentImage{s.first, s.rows, blobOf(d, s.values, (*Blob).putVector), blobOf(d, s.keys, (*Blob).putKeys)})
	}
	for _, patch := range p.patches {
		image.Patches = append(image.Patches, patchImage{d.run(patch.rowRun), blobOf(d, patch.values, (*Blob).putVector)})
	}
	return image
}

func (d *describer) index(x *Index) (images []indexSegmentImage) {
	for _, s := range x.segments {
		image := indexSegmentImage{
			CSR: blobOf(d, s.csr, (*Blob).putCSR), Entries: s.entries, Sources: s.sources, Longest: s.longest,
			Loops: s.loops, DeadEntries: s.deadEntries, DeadLoops: s.deadLoops,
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
	image := &typeImage{Kind: t.Kind.String(), Zone: t.Zone, Precision: t.Precision, Scale: t.Scale, Size: t.Size, UUID: t.UUID, Elem: describeType(t.Elem)}
	if t.Kind.HasUnit() {
		image.Unit = t.Unit.String()
	}
	for _, f := range t.Fields {
		image.Fields = append(image.Fields, fieldImage{f.Name, describeType(f.Type)})
	}
	return image
}
