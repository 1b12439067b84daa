package function

import (
	"math/rand/v2"

	"grism/engine/internal/bound"
	"grism/engine/internal/column"
	"grism/engine/internal/kernel"
)

func init() {
	register(bound.Function{Name: "random", Bind: signature(floatType), Kernel: stateless(uniform), CannotRaise: always})
}

func uniform(dst *column.Vector, _ []*column.Vector, n int) error {
	out := kernel.Begin[float64](dst, floatType, n)
	for i := range out {
		out[i] = rand.Float64()
	}
	return nil
}
