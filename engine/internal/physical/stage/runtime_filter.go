package stage

import (
	"grism/engine/internal/bound"
	"grism/engine/internal/exec"
	"grism/engine/internal/operator/exchange"
	"grism/engine/internal/operator/runtimefilter"
)

// A join builds its runtime filter in its own task, so a scan in an earlier stage cannot have it. Such a stage may read
// the build side's keys from their exchange, and build the filter itself.
//
// For example, orders are joined with 100 filtered customers, which stage 0 broadcasts, and the orders are grouped in
// stage 1 before the join. Stage 1 then reads those 100 keys as well, and its scan skips the other customers' orders.

type filterChannel = exec.Channel[runtimefilter.Filter]

// keySource is an exchange among whose rows key takes every value that it has on a join's build side.
type keySource struct {
	from *exchange.Write
	key  *bound.Expr
}

// findKeySources records the lowest exchange on a join's build side that has the keys of each of its filters.
func (d *distributor) findKeySources(join runtimefilter.Producer) {
	build, keys, channels := join.RuntimeFilters()
	for i, channel := range channels {
		if channel == nil || keys[i].Volatile() {
			continue
		}
		for node := build; node != nil; node = inputWith(node, keys[i]) {
			if read, ok := node.(*exchange.Read); ok && read.From.Routing != exec.Range && read.From.Routing != exec.RoundRobin {
				d.keySources[channel] = keySource{read.From, keys[i]}
			}
		}
	}
}

// inputWith returns the input from which a node takes the column of a key, or nil. Only a plain read is followed down,
// since an input has more rows, on which another expression might raise, and lacks the nulls of an outer join.
func inputWith(node exec.Node, key *bound.Expr) exec.Node {
	info := node.Info()
	if !key.IsRead() || info.Capabilities&exec.ForwardsColumns == 0 {
		return nil
	}
	for _, input := range info.Inputs {
		if key.Within(input.Info().Schema) {
			return input
		}
	}
	return nil
}

// resolveRuntimeFilters handles each probe in the stage under top whose join is in a later stage. The stage builds the
// filter itself if that pays, and otherwise the probe is removed.
func (d *distributor) resolveRuntimeFilters(top *exchange.Write) {
	built, nodes := map[*filterChannel]bool{}, operators(top)
	for _, node := range nodes {
		if join, ok := runtimefilter.Unwrap(node).(runtimefilter.Producer); ok {
			_, _, channels := join.RuntimeFilters()
			for _, channel := range channels {
				built[channel] = true
			}
		}
	}
	for _, node := range nodes {
		if consumer, ok := node.(runtimefilter.Consumer); ok {
			consumer.RemoveProbes(func(probe runtimefilter.Probe) bool {
				if !built[probe.Filter] {
					built[probe.Filter] = d.buildInStage(top, probe.Filter, d.Rows(node))
				}
				return !built[probe.Filter]
			})
		}
	}
}

// buildInStage adds an operator under top that builds a filter, if its keys are few beside the rows that it will test.
// It reports whether it did.
func (d *distributor) buildInStage(top *exchange.Write, channel *filterChannel, rows float64) bool {
	source, found := d.keySources[channel]
	if !found || exec.Bytes(d, source.from) >= exec.MaxBroadcast || runtimefilter.KeyCost*d.Rows(source.from)*float64(d.partitions) > rows {
		return false
	}
	keys := &exchange.Read{From: source.from}
	if source.from.Routing == exec.Hash {
		source.from.HasCopyOutput, source.from.Outputs, keys.Output = true, d.partitions+1, d.partitions
	}
	node := &runtimefilter.JoinKeys{Input: top.Input, Keys: keys, Key: source.key, Filter: channel, Tests: rows}
	d.Add(keys, source.from, exec.Partitioning{Routing: exec.Broadcast})
	d.Add(node, top.Input, d.plan.Partitionings[top.Input])
	top.Input = node
	return true
}
