package format

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"grism/engine/internal/column"
)

// nullPartitions lists the values that writers put in a folder's name for null.
var nullPartitions = []string{"__HIVE_DEFAULT_PARTITION__", "NULL"}

// partitionParsers are tried in order, and the first that accepts all of a column's values decides its type. Only a
// value's canonical spelling is accepted, so 007 stays text.
var partitionParsers = []struct {
	kind  column.Kind
	parse func(text string) (any, bool)
}{
	{column.Int64, func(text string) (any, bool) {
		n, err := strconv.ParseInt(text, 10, 64)
		return n, err == nil && strconv.FormatInt(n, 10) == text
	}},
	{column.Date, func(text string) (any, bool) {
		day, err := time.Parse(time.DateOnly, text)
		return day.Unix() / 86400, err == nil
	}},
	{column.Bool, func(text string) (any, bool) { return text == "true", text == "true" || text == "false" }},
	{column.String, func(text string) (any, bool) { return strings.ToValidUTF8(text, "\uFFFD"), true }},
}

// partitionColumns returns the names of the partition columns, and for each a vector with one row per file.
func partitionColumns(files []File) (names []string, columns []*column.Vector) {
	for _, file := range files {
		for _, p := range file.Partition {
			if !slices.Contains(names, p.Name) {
				names, columns = append(names, p.Name), append(columns, partitionColumn(files, p.Name))
			}
		}
	}
	return names, columns
}

func partitionColumn(files []File, name string) (v *column.Vector) {
	for _, parser := range partitionParsers {
		v = column.New(column.Of(parser.kind), 0)
		for _, file := range files {
			at := slices.IndexFunc(file.Partition, func(p PartitionValue) bool { return p.Name == name })
			if at < 0 || slices.Contains(nullPartitions, file.Partition[at].Value) {
				v.AppendNulls(1)
			} else if value, ok := parser.parse(file.Partition[at].Value); ok {
				v.AppendValue(value)
			}
		}
		if v.Len == len(files) {
			break
		}
	}
	return v
}
