// Package store keeps a graph as immutable snapshots. A commit adds segments and swaps a pointer, so a query
// reads its snapshot to the end without a lock.
package store

import (
	"encoding/json"
	"slices"
)

// Snapshot is one version of a graph. Nothing reachable from it changes.
type Snapshot struct {
	Version int64
	// Labels holds labels and tables, in the order they were made.
	Labels   []*Label
	Metadata json.RawMessage
	// NextID is the ID that the next new label gets.
	NextID uint32
	// Manifest names the manifest file that a committed version was read from. An uncommitted snapshot has that of the
	// version it is based on.
	Manifest string
}

// Label returns the label or table with the given name, or nil.
func (s *Snapshot) Label(name string) *Label {
	if i := slices.IndexFunc(s.Labels, func(l *Label) bool { return l.Name == name }); i >= 0 {
		return s.Labels[i]
	}
	return nil
}

// Kind says what a label's rows are.
type Kind uint8

// The kinds of label.
const (
	Nodes Kind = iota
	Edges
	Hyperedges
	Table
	Bindings
)

func (k Kind) String() string {
	return [...]string{"nodes", "edges", "hyperedges", "table", "bindings"}[k]
}

// Label holds the entities of one label, or the rows of a table, numbered from 0. Rows are never renumbered.
type Label struct {
	// ID is never reused within a graph. An entity's _id is ID<<32 | row.
	ID   uint32
	Name string
	Kind Kind
	Rows uint32
	// Deleted holds the deleted rows, which Rows still counts.
	Deleted *RowSet
	// Key names the key property, if there is one.
	Key        string
	Properties []*Property
	// Files, if set, is the path of the Parquet files that hold a table's rows. The label itself then stores nothing.
	Files string
	// Rule holds the name of the rule that derived each row, and has a segment for no other row. It is nil if all are
	// stated. Inferred is set if rules made the label.
	Rule     *Property
	Inferred bool

	// Roles is in the order that roles were first seen; a role's code is its index.
	// An edge label has source, then target.
	Roles []Role
	// Links holds every binding of the label's hyperedges or edges, each in exactly one Link.
	Links []*Link
	// Adjacencies holds every edge of an edge label, each in exactly one Adjacency.
	Adjacencies []*Adjacency
	// Bindings has a row for each binding of the open Links, with its properties. It is nil if there are none.
	Bindings *Label
}

// EntityID returns the _id of a row.
func (l *Label) EntityID(row uint32) int64 { return int64(l.ID)<<32 | int64(row) }

// Property returns the property with the given name, or nil.
func (l *Label) Property(name string) *Property {
	if i := slices.IndexFunc(l.Properties, func(p *Property) bool { return p.Name == name }); i >= 0 {
		return l.Properties[i]
	}
	return nil
}

// Clone returns a shallow copy of l that a writer may modify. The properties, links and adjacencies are shared, so the
// writer must replace them, not modify them.
func (l *Label) Clone() *Label {
	clone := *l
	clone.Properties, clone.Roles = slices.Clone(l.Properties), slices.Clone(l.Roles)
	clone.Links, clone.Adjacencies = slices.Clone(l.Links), slices.Clone(l.Adjacencies)
	return &clone
}

// Role describes one role in which a label's hyperedges have members.
type Role struct {
	Name string
	// Declared is true if a load named the role, in roles or as source or target, and it then appears as a column.
	// Other roles came from the rows of a load of bindings.
	Declared bool
	// Many is false if no hyperedge can have two members in the role.
	Many bool
	// Members names the labels that have been loaded in the role.
	Members []string
}

// Open is the value of Link.Role for an open link, in which each entry has its own role.
const Open = -1

// Link indexes a label's bindings to members of one other label. It holds either one single-valued role, or, as an open
// link, any mix of roles.
type Link struct {
	Member string
	// Role is a role's code, or Open.
	Role int
	// Members leads from a hyperedge to its members, and Incident from a member to its hyperedges. For a single role,
	// Members is in column form. For an open link both have Roles, and their EdgeRows are rows of Label.Bindings.
	Members, Incident *Index
	// Counts holds the number of entries in each role of an open link, by role code. Roles beyond its length have none.
	Counts []uint32
}

// Entries returns the number of bindings that the link holds in the role with the given code.
func (k *Link) Entries(role int) int {
	switch {
	case k.Role == role:
		return k.Members.Entries
	case k.Role == Open && role < len(k.Counts):
		return int(k.Counts[role])
	}
	return 0
}

// Adjacency indexes the edges from one label to another in both directions. An entry has the node at the other end in
// Neighbours, and the edge's row in EdgeRows.
type Adjacency struct {
	Source, Target string
	Out, In        *Index
}
