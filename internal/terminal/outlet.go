package terminal

import (
	"bytes"
	"fmt"
	"io"
	"sync"
	"time"
)

const (
	// maxWaiting bounds the bytes that wait for a reader. It is some thousands of lines of the log.
	maxWaiting = 1 << 20
	// readerPatience is how long a flush waits for a reader that takes nothing.
	readerPatience = 2 * time.Second
)

// Outlet is a writer that never waits and never fails, whatever becomes of its reader: a closed pipe,
// a pager, or a terminal that has been paused or has hung up. If too much waits, the oldest is left out.
type Outlet struct {
	w io.Writer
	// progress is signalled after each write.
	progress chan struct{}

	mutex         sync.Mutex
	waiting       [][]byte
	size, leftOut int
	// writing is set while a write is under way, which began at `began`.
	writing bool
	began   time.Time
}

// NewOutlet returns an outlet to w.
func NewOutlet(w io.Writer) *Outlet { return &Outlet{w: w, progress: make(chan struct{}, 1)} }

// Unwrap returns the writer behind the outlet.
func (o *Outlet) Unwrap() io.Writer { return o.w }

func (o *Outlet) Write(text []byte) (int, error) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	for o.size+len(text) > maxWaiting && len(o.waiting) > 0 {
		o.leftOut += bytes.Count(o.pop(), []byte("\n"))
	}
	o.waiting = append(o.waiting, bytes.Clone(text))
	o.size += len(text)
	if !o.writing {
		o.writing = true
		o.began = time.Now()
		go o.drain()
	}
	return len(text), nil
}

func (o *Outlet) pop() []byte {
	oldest := o.waiting[0]
	o.waiting[0] = nil
	o.waiting = o.waiting[1:]
	o.size -= len(oldest)
	return oldest
}

func (o *Outlet) drain() {
	for more := true; more; {
		var text []byte
		text, more = o.next()
		if more {
			_, _ = o.w.Write(text) // there is nowhere to report it
		}
		select {
		case o.progress <- struct{}{}:
		default:
		}
	}
}

func (o *Outlet) next() (text []byte, more bool) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	o.began = time.Now()
	switch {
	case o.leftOut > 0:
		text = fmt.Appendf(nil, "(%d lines are left out here, since nothing was reading them)\n", o.leftOut)
		o.leftOut = 0
	case len(o.waiting) > 0:
		text = o.pop()
	default:
		o.writing = false
	}
	return text, o.writing
}

// Flush waits until all has been written, or the reader has stopped taking it.
func (o *Outlet) Flush() {
	for left := o.patienceLeft(); left > 0; left = o.patienceLeft() {
		select {
		case <-o.progress:
		case <-time.After(left):
		}
	}
}

// patienceLeft returns how much longer to wait for the write that is under way, if there is one.
func (o *Outlet) patienceLeft() time.Duration {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if !o.writing {
		return 0
	}
	return readerPatience - time.Since(o.began)
}
