package join

import (
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/spill"
)

// carried remembers, from one block of the build side to the next, which probe rows have matched. There may be any
// number of them, so it is on disk. A nil one has nothing to remember.
type carried struct {
	file   *spill.File
	reader *spill.Reader
	writer *spill.Writer
	// chunks has the marks of each batch of the probe side, or an empty chunk while none of its rows has matched.
	chunks spill.Run
	// batch counts the batches of this pass, and before holds the latest one's marks as the pass found them.
	batch  int
	before []bool
	// more says that another block will follow this one.
	more bool
}

func newCarried(ctx *exec.Context) *carried {
	file := spill.NewFile(ctx, []*column.Type{column.Of(column.Bool)})
	return &carried{file: file, reader: file.NewReader(), writer: file.NewWriter()}
}

// rewind starts a pass over the probe side.
func (c *carried) rewind(more bool) {
	if c != nil {
		c.batch, c.more = 0, more
	}
}

// recall sets the marks of the next batch to what earlier blocks found.
func (c *carried) recall(matched []bool) error {
	if clear(matched); c == nil {
		return nil
	}
	if c.batch == len(c.chunks) {
		c.chunks = append(c.chunks, spill.Chunk{})
	}
	if chunk := c.chunks[c.batch]; chunk.Rows > 0 {
		b, err := c.reader.Read(chunk)
		if err != nil {
			return err
		}
		copy(matched, column.Values[bool](b.Columns[0]))
	}
	c.batch, c.before = c.batch+1, append(c.before[:0], matched...)
	return nil
}

// keep stores that batch's marks for the next block.
func (c *carried) keep(matched []bool) error {
	if slices.Equal(matched, c.before) {
		return nil
	}
	var run spill.Run
	marks := &column.Batch{Len: len(matched), Columns: []*column.Vector{column.Wrap(column.Of(column.Bool), matched)}}
	if err := c.writer.Write(&run, marks); err != nil {
		return err
	}
	c.chunks[c.batch-1] = run[0]
	return nil
}

func (c *carried) close() {
	if c != nil {
		c.reader.Release()
		c.writer.Release()
		c.file.Close()
	}
}
