package main

import (
	"context"

	"github.com/apache/arrow-go/v18/arrow/array"
)

// feed lets a host give a load its input in parts, each as a request of its own. The host's producer then runs on
// the host's thread, and the input need not fit in memory.
type feed struct {
	parts chan part
	// done is closed when the load reads no more.
	done chan struct{}
}

// part is a reader, and a channel that is closed once it has been read.
type part struct {
	array.RecordReader
	last bool
	read chan struct{}
}

func newFeed() *feed { return &feed{parts: make(chan part), done: make(chan struct{})} }

// fedReader reads one part after another.
type fedReader struct {
	part
	ctx  context.Context
	feed *feed
	err  error
}

func (r *fedReader) Next() bool {
	for r.err == nil && !r.part.Next() {
		if r.err = r.part.Err(); r.last || r.err != nil {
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

// feedPart ends when the load has read the part, or has ended. The load's own job says how.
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
