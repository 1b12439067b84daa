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
	// Manifest names the file that a committed version was read from. A draft keeps that of its base.
	Manifest string
}

// Label finds a label or table by name, or gives nil.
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

// Label is the entities of one label, or the rows of a table, numbered from 0. A row keeps its number for ever.
type Label struct {
	// ID is never reused within a graph. An entity's _id is ID<<32 | row.
	ID   uint32
	Name string
	Kind Kind
	Rows uint32
	// Deleted holds the rows that are no longer there.
	Deleted *RowSet
	// Key names the key property, if there is one.
	Key        string
	Properties []*Property
	// Files, if set, makes a table stand for the Parquet files at that path. It then stores nothing.
	Files string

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

// Property finds a property by name, or gives nil.
func (l *Label) Property(name string) *Property {
	if i := slices.IndexFunc(l.Properties, func(p *Property) bool { return p.Name == name }); i >= 0 {
		return l.Properties[i]
	}
	return nil
}

// Clone gives a copy of l that a writer may change. It shares the properties, links and adjacencies, which are
// replaced and never changed.
func (l *Label) Clone() *Label {
	clone := *l
	clone.Properties, clone.Roles = slices.Clone(l.Properties), slices.Clone(l.Roles)
	clone.Links, clone.Adjacencies = slices.Clone(l.Links), slices.Clone(l.Adjacencies)
	return &clone
}

// Role is a part that members play in a label's hyperedges.
type Role struct {
	Name string
	// Declared roles were named by a load's roles, source or target, and show as columns. Others came as bindings.
	Declared bool
	// Many is false if no hyperedge can have two members in the role.
	Many bool
	// Members names the labels that have been loaded in the role.
	Members []string
}

// Open is the Role of a Link whose entries carry their own.
const Open = -1

// Link holds bindings to members of one label: those of one role that holds at most one, or those of any role.
type Link struct {
	Member string
	// Role is a role's code, or Open.
	Role int
	// Members leads from a hyperedge to its members, and Incident from a member to its hyperedges.
	// For one role, Members is a column. For an open link both have Roles, and Via is the row in Label.Bindings.
	Members, Incident *Index
	// Counts gives the entries of each role of an open link, by code. Roles beyond its length have none.
	Counts []uint32
}

// Adjacency holds the edges from one label to another. To is the far end, and Via the edge's row.
type Adjacency struct {
	Source, Target string
	Out, In        *Index
}
