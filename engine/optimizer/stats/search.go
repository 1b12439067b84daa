package stats

import "grism/engine/bound"

func searchRows(_ *bound.Search, in float64) float64 { return in }
