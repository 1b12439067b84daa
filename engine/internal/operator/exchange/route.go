package exchange

import (
	"math/bits"
	"slices"
	"sort"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/exec"
	"grism/engine/internal/kernel"
)

// router appends the number of each row of b to outputs[i], for each output i that the row goes to. Each worker has its
// own.
type router func(b *column.Batch, outputs [][]uint32) error

// routers returns a constructor of routers for the exchange's Routing.
func (w *Write) routers(ctx *exec.Context) (func() router, error) {
	switch w.Routing {
	case exec.Hash:
		return w.byHash, nil
	case exec.Range:
		splitters, err := w.splitters(ctx)
		return func() router { return w.byRange(splitters) }, err
	case exec.Sample:
		return sampling, nil
	}
	return roundRobin, nil
}

func (w *Write) compileKeys() *eval.Projection {
	return eval.CompileAll(w.keyValues(), w.Input.Info().Schema)
}

func (w *Write) byHash() router {
	keys, hashers := w.compileKeys(), make([]kernel.Hasher, len(w.Keys))
	var hashes []uint64
	return func(b *column.Batch, outputs [][]uint32) error {
		values, err := keys.Eval(b)
		if err != nil {
			return err
		}
		if w.HasCopyOutput {
			last := len(outputs) - 1
			outputs[last] = column.CountFrom(column.Resize(outputs[last], b.Len), 0)
			outputs = outputs[:last]
		}
		hashes = column.Resize(hashes, b.Len)
		for i, v := range values.Columns {
			hashers[i].Hash(hashes, v, i == 0)
		}
		for row, hash := range hashes {
			// Remix the hash, so that one task's rows are still spread evenly over its hash tables. Any odd multiplier
			// would do.
			output, _ := bits.Mul64((hash^hash>>29)*0xbf58476d1ce4e5b9, uint64(len(outputs)))
			outputs[output] = append(outputs[output], uint32(row))
		}
		return nil
	}
}

func roundRobin() router {
	next := 0
	return func(b *column.Batch, outputs [][]uint32) error {
		for row := range b.Len {
			outputs[next], next = append(outputs[next], uint32(row)), (next+1)%len(outputs)
		}
		return nil
	}
}

// sampling sends every row to output 0, and the first row and every stride-th after it to output 1. Each task thus
// contributes samples in proportion to its rows.
func sampling() router {
	// The stride is prime so that it does not align with a period in the data. It is small enough to place a range
	// boundary within a few thousand rows.
	const stride = 1009
	next := 0
	return func(b *column.Batch, outputs [][]uint32) error {
		outputs[0] = column.CountFrom(column.Resize(outputs[0], b.Len), 0)
		for ; next < b.Len; next += stride {
			outputs[1] = append(outputs[1], uint32(next))
		}
		next -= b.Len
		return nil
	}
}

// splitters returns the lower bound of each output's key range, except the first's. Every task reads the same samples,
// and so computes the same bounds.
//
// For example, the samples [1 2 3 5 8 13 21 34] and four outputs give the splitters [3 8 21]. Key 2 goes to output 0,
// and key 8 to output 2.
func (w *Write) splitters(ctx *exec.Context) (*column.Batch, error) {
	samples, err := ctx.Start(w.Samples)
	if err != nil {
		return nil, err
	}
	keys, all := w.compileKeys(), column.NewBatch(len(w.Keys))
	for i, key := range w.Keys {
		all.Columns[i].Reset(key.Expr.Type, 0)
	}
	err = ctx.Drain(samples, 1, func(_ *exec.Worker, b *column.Batch) error {
		values, err := keys.Eval(b)
		if err != nil {
			return err
		}
		all.Append(values)
		return ctx.Memory.Reserve(2 * values.Size())
	})
	if err != nil || all.Len == 0 {
		return all, err
	}
	order := column.CountFrom(make([]uint32, all.Len), 0)
	slices.SortFunc(order, func(i, j uint32) int { return compare(w.Keys, all, int(i), all, int(j)) })
	chosen := make([]uint32, w.Outputs-1)
	for i := range chosen {
		chosen[i] = order[(i+1)*all.Len/w.Outputs]
	}
	splitters := column.NewBatch(len(w.Keys))
	splitters.Take(all, chosen)
	return splitters, nil
}

func (w *Write) byRange(splitters *column.Batch) router {
	keys := w.compileKeys()
	return func(b *column.Batch, outputs [][]uint32) error {
		values, err := keys.Eval(b)
		for row := 0; row < b.Len && err == nil; row++ {
			output := sort.Search(splitters.Len, func(i int) bool { return compare(w.Keys, values, row, splitters, i) < 0 })
			outputs[output] = append(outputs[output], uint32(row))
		}
		return err
	}
}

// compare orders two rows of keys as a sort does.
func compare(keys []bound.SortKey, a *column.Batch, i int, b *column.Batch, j int) int {
	for k, key := range keys {
		x, y := a.Columns[k], b.Columns[k]
		if xNull, yNull := x.IsNull(i), y.IsNull(j); xNull != yNull {
			if xNull == key.NullsLast {
				return 1
			}
			return -1
		} else if order := kernel.CompareRows(x, i, y, j); order != 0 && key.Descending {
			return -order
		} else if order != 0 {
			return order
		}
	}
	return 0
}
