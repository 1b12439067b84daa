package optimizer

import (
	"slices"

	"grism/engine/internal/bound"
	"grism/engine/internal/optimizer/stats"
)

// lookUpKey makes a scan emit only the entities whose key or _id a filter names.
//
//	Filter p.id = 7     =>   Scan p, p.id = 7
//	  Scan p
func lookUpKey(plan bound.Plan, _ *Options) bound.Plan {
	return upward(plan, func(p bound.Plan) bound.Plan {
		filter, ok := p.(*bound.Filter)
		if !ok {
			return p
		}
		scan, ok := filter.Input.(*bound.Scan)
		if !ok || scan.Lookup != nil {
			return p
		}
		for i, condition := range filter.Conditions {
			if only, ok := stats.LookUp(scan.Entity, condition); ok {
				scan.Lookup, scan.Only, *scan.Estimate() = condition, only, 0
				return bound.Filtered(scan, slices.Delete(filter.Conditions, i, i+1))
			}
		}
		return p
	})
}
