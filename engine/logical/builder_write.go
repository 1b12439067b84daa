package logical

import (
	"encoding/json"
	"slices"
)

// Write ends a change that writes the rows as "parquet" or "csv": to a file, or to a folder if path ends in a slash.
func (q Query) Write(path, format string, options json.RawMessage) Query {
	return q.then(Node{Op: "write", Path: path, Format: format, Options: slices.Clone(options)})
}

// InsertInto ends a change that adds the rows to a table.
func (q Query) InsertInto(table string) Query {
	return q.then(Node{Op: "write", Labels: []string{table}})
}
