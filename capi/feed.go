package main

import (
	"context"

	"github.com/apache/arrow-go/v18/arrow/array"
)

// feed lets a host send a load's input in parts, one "feed" request each. The host's producer then runs on the host's
// own thread, and the input need not fit in memory.
type feed struct {
	parts chan part
	// done is closed when the load reads no more.
	done chan struct{}
}

// part is the rows of one request. read is closed once the load has consumed them.
type part struct {
	array.RecordReader
	last bool
	read chan struct{}
}

func newFeed() *feed { return &feed{parts: make(chan part), done: make(chan struct{})} }

// fedReader reads a feed's parts as one stream, and waits for the next part at the end of each.
type fedReader struct {
	part
	ctx  context.Context
	feed *feed
	err  error
}

func (r *fedReader) Next() bool {
	for r.err == nil && !r.part.Next() {
		r.err = r.part.Err()
		if r.last || r.err != nil {
			return false
		}
		if r.read != nil {
			close(r.read)
		}
		select {
		case r.part = <-r.feed.parts:
		case <-r.ctx.Done():
			r.err = r.ctx.Err()
		}
	}
	return r.err == nil
}

func (r *fedReader) Err() error { return r.err }

// feedPart hands a part to a running load. It returns once the load has read the part, or has ended. Errors of the load
// are reported by the load's own job, not by this one.
func feedPart(ctx context.Context, c *call) (outcome, error) {
	if c.target == nil || c.target.feed.Load() == nil {
		return outcome{}, wrongTarget(c, "load")
	}
	f := c.target.feed.Load()
	p := part{RecordReader: c.inputs[0], last: !c.More, read: make(chan struct{})}
	select {
	case f.parts <- p:
	case <-f.done:
		return outcome{}, nil
	case <-ctx.Done():
		c.target.stop()
		return outcome{}, nil
	}
	select {
	case <-p.read:
	case <-f.done:
	case <-ctx.Done():
		c.target.stop()
		<-f.done
	}
	return outcome{}, nil
}
