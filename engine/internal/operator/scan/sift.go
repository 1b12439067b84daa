package scan

import (
	"slices"
	"strings"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/eval"
	"grism/engine/internal/exec"
)

// Sieve lets an operator drop the rows whose Key fails the filter that a join above it may publish. The join tests
// every row again, so a sieve may be ignored.
type Sieve struct {
	// Key cannot raise.
	Key    *bound.Expr
	Filter *exec.Channel[KeyFilter]
	// Strict asks that the rows of one key be all dropped, or none.
	Strict bool
}

// Sift applies sieves to its input. Over a source, or without sieves, the two are one operator.
type Sift struct {
	Input  exec.Node
	Sieves []Sieve
}

func (s *Sift) merged(input exec.Info) bool {
	return input.Category == exec.Source || len(s.Sieves) == 0
}

// Info implements exec.Node.
func (s *Sift) Info() exec.Info {
	info := s.Input.Info()
	if s.merged(info) {
		return info
	}
	return exec.Info{
		Name: "JoinFilterExec", Category: exec.Unary, Capabilities: exec.Stateless, Inputs: []exec.Node{s.Input}, Schema: info.Schema,
	}
}

// Detail implements exec.Node.
func (s *Sift) Detail() string {
	if len(s.Sieves) == 0 {
		return s.Input.Detail()
	}
	if s.Input.Info().Category == exec.Source {
		return s.Input.Detail() + ", join filter: " + sievesText(s.Sieves)
	}
	return sievesText(s.Sieves)
}

func sievesText(sieves []Sieve) string {
	parts := make([]string, len(sieves))
	for i, sieve := range sieves {
		parts[i] = sieve.Key.String() + " in " + sieve.Filter.Name
	}
	return strings.Join(parts, ", ")
}

// compile gives one worker's test of batches, which gives the rising positions that pass.
func (s Sieve) compile(run *exec.Run, layout []*bound.Column) func(*column.Batch) ([]uint32, error) {
	var scratch KeyScratch
	var rows []uint32
	filter, key := s.Filter.Read(run), eval.Compile(s.Key, layout)
	return func(b *column.Batch) ([]uint32, error) {
		keys, err := key.Eval(b)
		if err != nil {
			return nil, err
		}
		rows = filter.Select(rows, keys, &scratch)
		return rows, nil
	}
}

// Start implements exec.Node.
func (s *Sift) Start(ctx *exec.Context) (p *exec.Pipeline, err error) {
	input := s.Input
	sieves := slices.DeleteFunc(slices.Clone(s.Sieves), func(sieve Sieve) bool { return sieve.Filter.Read(ctx.Run) == nil })
	if entities, ok := input.(*Entities); ok {
		if input, sieves, err = narrow(ctx, entities, sieves); err != nil {
			return nil, err
		}
	}
	info := input.Info()
	if s.merged(info) {
		p, err = input.Start(ctx)
	} else {
		p, err = ctx.Start(input)
	}
	if err != nil {
		return nil, err
	}
	for _, sieve := range sieves {
		p = p.Then(func(_ *exec.Worker, input exec.Operator) exec.Operator {
			test := batchTest{selectRows: sieve.compile(ctx.Run, info.Schema), optional: !sieve.Strict}
			return &sifter{Operator: input, ctx: ctx, test: test, out: column.NewBatch(len(info.Schema))}
		})
	}
	return p, nil
}

// narrow turns a scan into a look-up, where a sieve names few entities or their keys. It gives the other sieves.
func narrow(ctx *exec.Context, s *Entities, sieves []Sieve) (*Entities, []Sieve, error) {
	const lookUpCost = 32 // in rows scanned: a cache miss or two, and a share of the sort
	domain := s.Entity.Domain
	for i, sieve := range sieves {
		key, keys := sieve.Key, sieve.Filter.Read(ctx.Run).Keys
		keyed := key.Op == bound.OpProperty && key.Args[0].Column == s.Entity && len(domain.Labels) == 1 &&
			domain.Labels[0].Key == key.Name && domain.Labels[0].Property(key.Name).Type.Equal(key.Type)
		if s.Lookup != nil || keys.Len*lookUpCost > domain.Size() || (!keyed && key.Column != s.Entity) {
			continue
		}
		if err := ctx.Memory.Reserve(4 * int64(keys.Len)); err != nil {
			return nil, nil, err
		}
		only := make([]uint32, keys.Len)
		var err error
		if keyed {
			err = domain.Labels[0].Resolve(only, keys)
		} else {
			copy(only, keys.Rows(&only))
			err = domain.Strike(only)
		}
		if err != nil {
			return nil, nil, err
		}
		slices.Sort(only)
		found := *s
		lo, hi := ctx.Task.Bounds(domain.Size())
		found.Lookup, found.shared = key, true
		found.Only = slices.DeleteFunc(slices.Compact(only), func(row uint32) bool { return row == column.None || int(row) < lo || int(row) >= hi })
		return &found, slices.Delete(sieves, i, i+1), nil
	}
	return s, sieves, nil
}

type sifter struct {
	exec.Operator
	ctx  *exec.Context
	test batchTest
	out  *column.Batch
}

func (s *sifter) Next() (*column.Batch, error) {
	for s.ctx.Err() == nil {
		b, err := s.Operator.Next()
		if b == nil || err != nil || s.test.resting(b.Len) {
			return b, err
		}
		switch rows, err := s.test.run(b); {
		case err != nil:
			return nil, err
		case len(rows) == b.Len:
			return b, nil
		case len(rows) > 0:
			s.out.Take(b, rows)
			return s.out, nil
		}
	}
	return nil, s.ctx.Err()
}
