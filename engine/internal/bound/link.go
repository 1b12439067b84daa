package bound

import (
	"fmt"
	"slices"
	"strings"

	"grism/engine/internal/store"
)

// Link relates two entities, with a match for each edge or binding between them. It can be crossed from either end.
// Every step is made of links. expand has one, and expand_roles has two, which meet at the hyperedge.
type Link struct {
	// Labels holds the labels of the edges or hyperedges.
	Labels []*store.Label
	// Edges says that A is an edge's source and B its target. Otherwise A is a hyperedge and B a member.
	Edges bool
	A, B  *Column
	// Both lets an edge match either way round, and a self loop once.
	Both bool
	// Roles limits the bindings; nil allows any.
	Roles []string

	// These are the optional columns of a match, each nil if it is not wanted. Edge is the edge. Role is the name of the
	// binding's role, Slot tells apart the bindings of one hyperedge, and Binding is the row of the binding's properties.
	Edge, Role, Slot, Binding *Column
}

// Other returns the end that is not from.
func (l *Link) Other(from *Column) *Column {
	if from == l.A {
		return l.B
	}
	return l.A
}

func (l *Link) prune(need []*Column) { clearUnneeded(need, &l.Edge, &l.Role, &l.Slot, &l.Binding) }

// Added lists the columns of a match, apart from its ends.
func (l *Link) Added() []*Column {
	var columns []*Column
	for _, c := range [...]*Column{l.Edge, l.Role, l.Slot, l.Binding} {
		if c != nil {
			columns = append(columns, c)
		}
	}
	return columns
}

// IndexAccess is one index that crossing a link reads. A link has one for each pair of labels, direction and stored role.
type IndexAccess struct {
	Index *store.Index
	// Label is the label of the edges or hyperedges, and From that of the index's sources.
	Label, From *store.Label
	// FromBase and ToBase are the numbers of the first rows of the two ends' labels, in their domains.
	FromBase, ToBase uint32
	// Role is the code of the index's one role, or store.Open. Roles then holds the codes that match; nil means all.
	Role  int
	Roles []uint32
	// SkipLoops leaves out self loops, which the access for the other direction returns.
	SkipLoops bool
	// Entries is how many of the index's entries match.
	Entries int
}

// IndexAccesses lists what to read to cross the link from one end.
func (l *Link) IndexAccesses(from *Column) (accesses []IndexAccess) {
	to := l.Other(from)
	add := func(access IndexAccess, source, target string) {
		var reached *store.Label
		access.From, access.FromBase = from.Domain.Find(source)
		reached, access.ToBase = to.Domain.Find(target)
		if access.From != nil && reached != nil && access.Entries > 0 {
			accesses = append(accesses, access)
		}
	}
	for _, label := range l.Labels {
		if l.Edges {
			for _, a := range label.Adjacencies {
				if from == l.A || l.Both {
					add(IndexAccess{Index: a.Out, Label: label, Entries: a.Out.Entries}, a.Source, a.Target)
				}
				if from != l.A || l.Both {
					loops := l.Both && a.Source == a.Target && a.In.Loops > 0
					add(IndexAccess{Index: a.In, Label: label, Entries: a.In.Entries, SkipLoops: loops}, a.Target, a.Source)
				}
			}
			continue
		}
		for _, link := range label.Links {
			access := l.roleAccess(label, link)
			if from == l.A {
				access.Index = link.Members
				add(access, label.Name, link.Member)
			} else {
				access.Index = link.Incident
				add(access, link.Member, label.Name)
			}
		}
	}
	return accesses
}

func (l *Link) roleAccess(label *store.Label, link *store.Link) IndexAccess {
	access := IndexAccess{Label: label, Role: link.Role}
	if l.Roles == nil {
		access.Entries = link.Members.Entries
		return access
	}
	for code, role := range label.Roles {
		if entries := link.Entries(code); entries > 0 && slices.Contains(l.Roles, role.Name) {
			access.Entries += entries
			if link.Role == store.Open {
				access.Roles = append(access.Roles, uint32(code))
			}
		}
	}
	return access
}

// Text draws the link as it is crossed from one end.
func (l *Link) Text(from *Column) string {
	names := make([]string, len(l.Labels))
	for i, label := range l.Labels {
		names[i] = label.Name
	}
	through := strings.Join(names, "|")
	if l.Edge != nil {
		through += " as " + l.Edge.Name
	}
	if l.Roles != nil {
		through += "." + strings.Join(l.Roles, "|")
	}
	format := "%s -[%s]-> %s"
	if l.Both {
		format = "%s -[%s]- %s"
	} else if from != l.A {
		format = "%s <-[%s]- %s"
	}
	return fmt.Sprintf(format, from.Name, through, l.Other(from).Name)
}

// Matches counts the entries of a source row, in one segment of the index, that have a wanted role.
func (a *IndexAccess) Matches(lists *store.CSR, row uint32) (n uint32) {
	lo, hi := lists.Range(row)
	if a.Roles == nil {
		return hi - lo
	}
	for _, role := range a.Roles {
		from, to := store.EqualRange(lists.Roles, lo, hi, role)
		n += to - from
	}
	return n
}

// Crosses reports whether the link could match an edge or binding of a label, judging by the schema alone.
func (l *Link) Crosses(label *store.Label) bool {
	if !slices.Contains(l.Labels, label) {
		return false
	}
	if l.Edges {
		joins := func(source, target string) bool { return l.A.Domain.Has(source) && l.B.Domain.Has(target) }
		return slices.ContainsFunc(label.Adjacencies, func(a *store.Adjacency) bool {
			return joins(a.Source, a.Target) || (l.Both && joins(a.Target, a.Source))
		})
	}
	return l.A.Domain.Has(label.Name) && slices.ContainsFunc(label.Roles, func(role store.Role) bool {
		return l.AllowsRole(role.Name) && slices.ContainsFunc(role.Members, l.B.Domain.Has)
	})
}

// AllowsRole reports whether the link matches bindings in a role.
func (l *Link) AllowsRole(role string) bool { return l.Roles == nil || slices.Contains(l.Roles, role) }

// Hyperedge returns the column of the edge or hyperedge that a match is in. It is nil for an edge that is not wanted.
func (l *Link) Hyperedge() *Column {
	if l.Edges {
		return l.Edge
	}
	return l.A
}

// Links returns the links that a node crosses itself.
func Links(p Plan) []*Link {
	switch node := p.(type) {
	case *Step:
		return node.Links
	case *LinkScan:
		return []*Link{node.Link}
	case *Search:
		return slices.DeleteFunc([]*Link{node.Direct, node.Enter, node.Leave}, func(l *Link) bool { return l == nil })
	}
	return nil
}

// LabelsRead returns the labels and tables whose rows a node of a plan that is not yet optimized scans or crosses.
func LabelsRead(p Plan) (labels []*store.Label) {
	if scan, ok := p.(*Scan); ok {
		return scan.Entity.Domain.Labels
	}
	for _, link := range Links(p) {
		labels = append(labels, slices.DeleteFunc(slices.Clone(link.Labels), func(l *store.Label) bool { return !link.Crosses(l) })...)
	}
	return labels
}
