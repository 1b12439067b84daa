package join

import (
	"slices"

	"grism/engine/internal/column"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/spill"
)

// probeMatches records which probe rows have matched, across the passes over several blocks of one build partition. It
// is kept on disk, since the number of probe rows is unbounded. A nil probeMatches records nothing.
type probeMatches struct {
	file   *spill.File
	reader *spill.Reader
	writer *spill.Writer
	// chunks holds the match flags of each probe batch, or an empty chunk if none of its rows has matched yet.
	chunks spill.Run
	// batch counts the batches read in this pass. loaded holds the current batch's flags as load returned them.
	batch  int
	loaded []bool
	// more is set if another block follows this one.
	more bool
}

func newProbeMatches(ctx *exec.Context) *probeMatches {
	file := spill.NewFile(ctx, []*column.Type{column.Of(column.Bool)})
	return &probeMatches{file: file, reader: file.NewReader(), writer: file.NewWriter()}
}

// rewind starts a pass over the probe side.
func (m *probeMatches) rewind(more bool) {
	if m != nil {
		m.batch, m.more = 0, more
	}
}

// load sets matched to the flags that earlier passes saved for the next batch.
func (m *probeMatches) load(matched []bool) error {
	clear(matched)
	if m == nil {
		return nil
	}
	if m.batch == len(m.chunks) {
		m.chunks = append(m.chunks, spill.Chunk{})
	}
	if chunk := m.chunks[m.batch]; chunk.Rows > 0 {
		b, err := m.reader.Read(chunk)
		if err != nil {
			return err
		}
		copy(matched, column.Values[bool](b.Columns[0]))
	}
	m.batch, m.loaded = m.batch+1, append(m.loaded[:0], matched...)
	return nil
}

// save stores the current batch's flags for the next pass, if they have changed.
func (m *probeMatches) save(matched []bool) error {
	if slices.Equal(matched, m.loaded) {
		return nil
	}
	var run spill.Run
	flags := &column.Batch{Len: len(matched), Columns: []*column.Vector{column.Wrap(column.Of(column.Bool), matched)}}
	if err := m.writer.Write(&run, flags); err != nil {
		return err
	}
	m.chunks[m.batch-1] = run[0]
	return nil
}

func (m *probeMatches) close() {
	if m != nil {
		m.reader.Release()
		m.writer.Release()
		m.file.Close()
	}
}
