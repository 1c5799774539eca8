// Package tcplines listens for spikes as lines of text, which any language can write to a socket.
package tcplines

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"
	"sync"
	"time"

	"kappa/internal/fault"
	"kappa/internal/prose"
	"kappa/source/internal/rig"
	"kappa/source/internal/timebase"
	"kappa/spike"
)

const (
	maxLine, maxConnections = 4096, 16
	// maxBadLines in a row end a connection.
	maxBadLines = 100
	// handoverTime is how long a new connection waits for the last to be read to its end.
	handoverTime = time.Second
)

var errEnd = errors.New("the sender has finished")

type server struct {
	feed  *rig.Feed
	clock timebase.Clock
	// turn is held by the connection that is being read.
	turn chan struct{}

	mutex sync.Mutex
	// senders counts the connections that sent a good line, and cut says that the last of them broke off.
	senders int
	cut     bool
}

// Driver returns the driver of one listener.
func Driver(address string, clock timebase.Clock) rig.Driver {
	return func(parent context.Context, feed *rig.Feed) error {
		listener, err := net.Listen("tcp", address)
		if err != nil {
			return fault.Input("%s: cannot listen there: %w; choose another port", feed.Location, err)
		}
		feed.Tell("listening", "address", listener.Addr())
		ctx, end := context.WithCancel(parent)
		var reading sync.WaitGroup
		defer reading.Wait()
		defer end()
		context.AfterFunc(ctx, func() {
			if parent.Err() != nil { // a sender may have connected just before
				time.Sleep(rig.LingerTime)
			}
			_ = listener.Close()
		})
		s := &server{feed: feed, clock: clock, turn: make(chan struct{}, 1)}
		slots := make(chan struct{}, maxConnections)
		for {
			conn, err := listener.Accept()
			if err != nil && rig.Pause(ctx) != nil {
				return parent.Err()
			}
			if err != nil {
				continue
			}
			if len(slots) == maxConnections {
				feed.Warn("Refused a connection, since %d are open.", maxConnections)
				_ = conn.Close()
				continue
			}
			slots <- struct{}{}
			release := s.awaitTurn()
			conn = rig.CloseWith(ctx, conn)
			reading.Go(func() {
				if errors.Is(s.read(ctx, conn), errEnd) {
					end()
				}
				_ = conn.Close()
				release()
				<-slots
			})
		}
	}
}

// awaitTurn keeps the lines of a sender that reconnects in order, without letting a dead connection shut it out.
func (s *server) awaitTurn() (release func()) {
	select {
	case s.turn <- struct{}{}:
		return func() { <-s.turn }
	case <-time.After(handoverTime):
		return func() {}
	}
}

func (s *server) read(ctx context.Context, conn net.Conn) error {
	in, sending := bufio.NewReaderSize(conn, maxLine), false
	for number, bad := 1, 0; ; number++ {
		line, err := in.ReadSlice('\n')
		if err == nil && bad == maxBadLines {
			err = fmt.Errorf("%d lines in a row were garbage", bad)
		} else if errors.Is(err, bufio.ErrBufferFull) {
			err = fmt.Errorf("line %d is longer than %d bytes", number, maxLine)
		}
		if err != nil {
			if ctx.Err() == nil && (len(line) > 0 || !errors.Is(err, io.EOF)) {
				s.brokeOff(sending, err)
			}
			return err
		}
		fields := split(string(line))
		if len(fields) == 0 {
			continue
		}
		report, err := s.parse(fields)
		if err != nil && isRemark(fields, number) {
			continue
		}
		if err != nil {
			bad++
			s.feed.Warn("Skipped line %d, %s: %v.", number, prose.Quote(strings.TrimSpace(string(line))), err)
			continue
		}
		bad = 0
		if !sending {
			sending = true
			s.begin()
		}
		if report == nil {
			return errEnd
		}
		report()
	}
}

func (s *server) begin() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.senders++
	switch {
	case s.cut:
		s.feed.Lose("A connection broke off")
	case s.senders > 1:
		s.feed.Warn("The sender connected again. The time in between counts as observed, unless it sent !gap.")
	}
	s.cut = false
}

func (s *server) brokeOff(sending bool, cause error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.cut = s.cut || sending
	if errors.Is(cause, io.EOF) {
		cause = errors.New("its last line has no end, and is left out")
	}
	s.feed.Warn("A connection broke off: %v.", cause)
}

// isRemark tells a comment or a header from a bad line. A line that reads as a spike is one, whatever its label.
func isRemark(fields []string, number int) bool {
	return fields[0] == "#" || strings.HasPrefix(fields[0], "# ") || number == 1 && fields[0] == "unit"
}

// split takes commas or tabs if there are any, so that a label may hold spaces.
func split(line string) []string {
	if !strings.ContainsAny(line, ",\t") {
		return strings.Fields(line)
	}
	fields := strings.FieldsFunc(strings.TrimSpace(line), func(r rune) bool { return r == ',' || r == '\t' })
	for i, field := range fields {
		fields[i] = cmp.Or(strings.TrimSpace(field), " ")
	}
	return fields
}

// parse returns what reports a line, or nil for the last.
func (s *server) parse(fields []string) (report func(), err error) {
	timeAt := func(field int) spike.Time {
		t, failed := s.clock.Parse([]byte(fields[field]))
		if failed != nil {
			err = fmt.Errorf("the time %w", failed)
		}
		return t
	}
	switch word, n := fields[0], len(fields); {
	case word[0] != '!' && n == 2:
		t := timeAt(1)
		return func() { s.feed.Spike(word, t) }, err
	case word == "!clock" && n == 2:
		t := timeAt(1)
		return func() { s.feed.Clock(t, nil) }, err
	case word == "!ttl" && n == 4:
		line, failed := strconv.Atoi(fields[1])
		if t := timeAt(3); failed == nil && (fields[2] == "0" || fields[2] == "1") {
			return func() { s.feed.Edge(line, fields[2] == "1", t) }, err
		}
	case word == "!gap" && n == 3:
		if from, to := timeAt(1), timeAt(2); from < to || err != nil {
			return func() { s.feed.Gap(from, to) }, err
		}
	case word == "!restart" && n == 1:
		return s.feed.Restart, nil
	case word == "!end" && n == 1:
		return nil, nil
	}
	return nil, errors.New("write UNIT TIME, !clock TIME, !ttl LINE 0|1 TIME, !gap FROM TO, !restart or !end")
}
