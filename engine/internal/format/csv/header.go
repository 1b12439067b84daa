package csv

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"grism/engine/internal/column"
	"grism/engine/internal/fault"
	"grism/engine/internal/format/text"
)

// heading is a column of a file.
type heading struct {
	name             string
	given            *column.Type // nil if it is to be guessed
	unnamed, ignored bool
	evidence
	reading text.Reading
	// keepsMarks is whether NA and the like are text.
	keepsMarks bool
}

// neo4jName matches a name, a type or keyword, any group and settings, and the brackets of a list.
var neo4jName = regexp.MustCompile(`^([^{(]*):(\w+)(?:\([^)]*\))?(\[\])?(?:\{.*\})?$`)

// neo4jKeywords gives the names of the columns that have none of their own.
var neo4jKeywords = map[string]string{"ID": "id", "START_ID": "source", "END_ID": "target", "LABEL": "label", "TYPE": "type", "IGNORE": ""}

var neo4jTypes = map[string]*column.Type{
	"byte": column.Of(column.Int64), "short": column.Of(column.Int64), "int": column.Of(column.Int64), "long": column.Of(column.Int64),
	"float": column.Of(column.Float64), "double": column.Of(column.Float64), "boolean": column.Of(column.Bool),
	"string": column.Of(column.String), "char": column.Of(column.String), "point": column.Of(column.String),
	"duration": column.Of(column.String), "time": column.Of(column.String), "date": column.Of(column.Date),
	"localtime": {Kind: column.Time, Unit: column.Micro}, "localdatetime": {Kind: column.Timestamp, Unit: column.Micro},
	"datetime": {Kind: column.Timestamp, Unit: column.Micro, Zone: "UTC"},
}

func neo4jHeading(name string) (h heading, ok bool) {
	parts := neo4jName.FindStringSubmatch(name)
	if parts == nil {
		return heading{name: name}, false
	}
	if usual, ok := neo4jKeywords[parts[2]]; ok {
		return heading{name: cmp.Or(parts[1], usual), ignored: usual == ""}, true
	}
	t, ok := neo4jTypes[strings.ToLower(parts[2])]
	if !ok {
		return heading{name: name}, false
	}
	if parts[3] != "" {
		t = column.ListOf(t)
	}
	return heading{name: parts[1], given: t}, true
}

// name makes the file's headings from the fields of its header.
func (f *file) name(names []string) error {
	if (f.Schema != nil && len(f.Schema) != len(names)) || (len(f.NewColumns) > len(names) && len(names) > 0) {
		return fault.New(fault.Data, "%s has %d columns, but the options name %d", f.Path, len(names), max(len(f.Schema), len(f.NewColumns)))
	}
	neo4j := valueOr(f.Neo4jHeader, !slices.ContainsFunc(names, func(name string) bool {
		_, ok := neo4jHeading(name)
		return !ok && strings.Contains(name, ":")
	}))
	byName := !slices.ContainsFunc(names, func(name string) bool { return f.Types[name] == nil })
	taken := map[string]int{}
	for i, name := range names {
		h := heading{name: name}
		if neo4j {
			h, _ = neo4jHeading(name)
		}
		switch {
		case i < len(f.NewColumns):
			h.name = f.NewColumns[i]
		case f.Schema != nil && !byName:
			h.name = f.Schema[i].Name
		}
		if h.unnamed = h.name == ""; h.unnamed {
			h.name = fmt.Sprintf("column_%d", i+1)
		}
		if taken[h.name]++; taken[h.name] > 1 {
			h.name = fmt.Sprintf("%s_duplicated_%d", h.name, taken[h.name]-2)
		}
		h.given, h.Guess = cmp.Or(f.Types[h.name], h.given), f.NewGuess(f.DecimalComma)
		f.headings = append(f.headings, h)
	}
	return nil
}
