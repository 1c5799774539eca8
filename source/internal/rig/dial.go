package rig

import (
	"context"
	"math"
	"net"
	"sync/atomic"
	"time"

	"kappa/internal/wait"
)

const (
	redialPause = 100 * time.Millisecond
	// LingerTime is how long what has already been sent is still read, once the session is stopped.
	// A backlog is read for up to longestLinger.
	LingerTime, longestLinger = 150 * time.Millisecond, 2 * time.Second
)

// Dial waits for a rig to accept a connection. The connection is closed soon after ctx ends.
func Dial(ctx context.Context, feed *Feed, address string) (net.Conn, error) {
	return DialWithin(ctx, feed, address, math.MaxInt64)
}

// DialWithin is [Dial], but begins no further attempt after some time.
func DialWithin(ctx context.Context, feed *Feed, address string, patience time.Duration) (net.Conn, error) {
	dialer := net.Dialer{Timeout: 5 * time.Second, KeepAlive: 5 * time.Second}
	began := time.Now()
	for told := false; ; told = true {
		conn, err := dialer.DialContext(ctx, "tcp", address)
		if err == nil {
			return CloseWith(ctx, conn), nil
		}
		if time.Since(began) > patience {
			return nil, err
		}
		if !told && ctx.Err() == nil {
			feed.Tell("waiting for the rig", "cause", err)
		}
		if err := Pause(ctx); err != nil {
			return nil, err
		}
	}
}

// Pause waits between attempts, unless ctx ends first.
func Pause(ctx context.Context) error {
	_ = wait.For(ctx, redialPause) // a source ends with the context's error, and not its cause
	return ctx.Err()
}

// watchedConn is closed once its context has ended and what the rig had sent by then has been read.
type watchedConn struct {
	net.Conn
	unwatch func() bool
	// backlogged is set by a read that fills its buffer, and so probably leaves more.
	backlogged atomic.Bool
}

func (c *watchedConn) Read(buffer []byte) (int, error) {
	n, err := c.Conn.Read(buffer)
	if n == len(buffer) {
		c.backlogged.Store(true)
	}
	return n, err
}

func (c *watchedConn) Close() error {
	c.unwatch()
	return c.Conn.Close()
}

func (c *watchedConn) closeWhenDrained() {
	for began := time.Now(); time.Since(began) < longestLinger; {
		time.Sleep(LingerTime)
		if !c.backlogged.Swap(false) {
			break
		}
	}
	_ = c.Conn.Close()
}

// CloseWith closes a connection soon after ctx ends.
func CloseWith(ctx context.Context, conn net.Conn) net.Conn {
	c := &watchedConn{Conn: conn}
	c.unwatch = context.AfterFunc(ctx, c.closeWhenDrained)
	return c
}
