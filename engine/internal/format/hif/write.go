package hif

import (
	"cmp"
	"context"
	"io"
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/format/jsonout"
	"grism/engine/internal/store"
)

const (
	// batchRows is the number of entities or bindings gathered at a time. flushBytes is the size of the output buffer.
	batchRows  = 1024
	flushBytes = 256 << 10
)

type writer struct {
	ctx      context.Context
	out      io.Writer
	text     []byte
	snapshot *store.Snapshot
	// nodes and edges hold the labels that have entities.
	nodes, edges         []*store.Label
	directed, undirected bool
}

// Write streams a snapshot's nodes, edges and hyperedges as HIF. Tables are left out, since HIF cannot represent them.
func Write(ctx context.Context, out io.Writer, s *store.Snapshot) error {
	w := &writer{ctx: ctx, out: out, snapshot: s}
	for _, label := range s.Labels {
		if label.Kind == store.Nodes && label.Count() > 0 {
			w.nodes = append(w.nodes, label)
		} else if label.Kind != store.Table && label.Count() > 0 {
			w.edges = append(w.edges, label)
		}
	}
	w.text = append(w.text, '{')
	networkType, noted := w.metadata()
	for _, list := range []struct {
		name   string
		labels []*store.Label
		write  func(label *store.Label, rows []uint32) error
	}{
		{"nodes", w.nodes, w.entities}, {"edges", w.edges, w.entities}, {"incidences", w.edges, w.incidences},
	} {
		w.text = append(jsonout.Key(w.text, list.name), '[')
		for _, label := range list.labels {
			if err := w.eachBatch(label, list.write); err != nil {
				return err
			}
		}
		w.text = append(w.text, "\n]"...)
	}
	if !noted {
		networkType = impliedType(w.directed, w.undirected)
	}
	if networkType != "" {
		w.text = jsonout.Text(jsonout.Key(w.text, "network-type"), networkType)
	}
	_, err := out.Write(append(w.text, "}\n"...))
	return err
}

// metadata writes the graph's metadata, and returns the network type if Read recorded one there.
func (w *writer) metadata() (networkType string, noted bool) {
	w.text = append(jsonout.Key(w.text, "metadata"), '{')
	var members []member
	if text := skipSpace(w.snapshot.Metadata); len(text) > 0 {
		members = value(text).members()
	}
	for _, m := range members {
		if m.name != overflowName || m.value[0] != '{' {
			w.text = m.appendTo(w.text)
			continue
		}
		for _, note := range m.value.members() {
			if note.name == overflowName {
				w.text = note.appendTo(w.text)
			} else if note.name == "network-type" && note.value[0] == '"' {
				networkType = note.value.text()
				noted = networkType == "" || slices.Contains(networkTypes, networkType)
			}
		}
	}
	w.text = append(w.text, '}')
	return networkType, noted
}

// eachBatch calls visit with the label's live rows, up to batchRows at a time.
func (w *writer) eachBatch(label *store.Label, visit func(*store.Label, []uint32) error) error {
	deleted, err := label.Deleted.Bitset()
	for first := int64(0); first < int64(label.Rows) && err == nil; first += batchRows {
		rows := column.CountFrom(make([]uint32, min(batchRows, int64(label.Rows)-first)), uint32(first))
		if rows = slices.DeleteFunc(rows, deleted.Has); len(rows) > 0 {
			err = visit(label, rows)
		}
		err = cmp.Or(err, w.ctx.Err())
	}
	return err
}

func (w *writer) beginRecord() { w.text = append(jsonout.Comma(w.text), "\n{"...) }

// endRecord closes a record. It flushes before it appends the brace, because jsonout.Comma needs the last byte to be
// still in the buffer.
func (w *writer) endRecord() error {
	if len(w.text) >= flushBytes {
		if _, err := w.out.Write(w.text); err != nil {
			return err
		}
		w.text = w.text[:0]
	}
	w.text = append(w.text, '}')
	return w.ctx.Err()
}

func (w *writer) entities(label *store.Label, rows []uint32) error {
	ids, err := w.newIDWriter(label, rows)
	if err != nil {
		return err
	}
	skip, extra := label.Key, ""
	if ids.prefix != "" {
		extra = label.Name
	}
	if skip != KeyColumn || !ids.plain {
		skip = ""
	}
	properties, err := gather(label, rows, skip)
	for i := 0; i < len(rows) && err == nil; i++ {
		w.beginRecord()
		if w.text, err = ids.appendTo(w.text, i); err == nil {
			w.text, err = properties.appendTo(w.text, i, "_label", extra)
		}
		err = cmp.Or(err, w.endRecord())
	}
	return err
}

// bindings is a batch of one link's bindings, as parallel arrays.
type bindings struct{ edges, members, roles, rows []uint32 }

func (w *writer) incidences(label *store.Label, rows []uint32) error {
	for _, link := range label.Links {
		segments, err := link.Members.Segments()
		if err != nil {
			return err
		}
		var b bindings
		for _, row := range rows {
			for _, lists := range segments {
				for at, end := lists.Range(row); at < end; at++ {
					role, own := uint32(link.Role), column.None
					if link.Role == store.Open {
						role, own = lists.Roles[at], lists.EdgeRows[at]
					}
					b = bindings{append(b.edges, row), append(b.members, lists.Neighbours[at]), append(b.roles, role), append(b.rows, own)}
					if len(b.edges) == batchRows {
						if err := w.bindings(label, link, &b); err != nil {
							return err
						}
					}
				}
			}
		}
		if err := w.bindings(label, link, &b); err != nil {
			return err
		}
	}
	return nil
}

// bindings writes each binding of b as an incidence, and empties b.
func (w *writer) bindings(label *store.Label, link *store.Link, b *bindings) error {
	if len(b.edges) == 0 {
		return nil
	}
	members := w.snapshot.Label(link.Member)
	if members.Kind != store.Nodes {
		return fault.New(fault.Unsupported, "HIF cannot hold a hyperedge as a member, and %q has %q in the role %q; use save() to keep this graph",
			label.Name, members.Name, label.Roles[b.roles[0]].Name)
	}
	edges, err := w.newIDWriter(label, b.edges)
	if err != nil {
		return err
	}
	nodes, err := w.newIDWriter(members, b.members)
	if err != nil {
		return err
	}
	properties, err := gather(cmp.Or(label.Bindings, &store.Label{}), b.rows, "")
	for i := 0; i < len(b.edges) && err == nil; i++ {
		w.beginRecord()
		if w.text, err = edges.appendTo(w.text, i); err == nil {
			w.text, err = nodes.appendTo(w.text, i)
		}
		role := w.direction(label, b.roles[i])
		if err == nil {
			w.text, err = properties.appendTo(w.text, i, "role", role)
		}
		err = cmp.Or(err, w.endRecord())
	}
	*b = bindings{b.edges[:0], b.members[:0], b.roles[:0], b.rows[:0]}
	return err
}

// direction writes "direction" if the role is head or tail. For any other role but the default, it returns the role's
// name, which the caller writes as an attribute.
func (w *writer) direction(label *store.Label, code uint32) (role string) {
	role = label.Roles[code].Name
	if label.Kind == store.Edges {
		role = [...]string{"tail", "head"}[code]
	}
	if role == "head" || role == "tail" {
		w.text, w.directed = jsonout.Text(jsonout.Key(w.text, "direction"), role), true
		return ""
	}
	w.undirected = true
	if role == defaultRole {
		return ""
	}
	return role
}
