package cli

import (
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"kappa/pipeline"
)

// lifelineVariable, set to "stdin", says that the program which started Kappa holds standard input open for as
// long as it lives. The Python package sets it, so that no command is left behind when Python is killed.
const lifelineVariable = "KAPPA_LIFELINE"

var (
	errAbandoned = errors.New("interrupted; nothing was written")
	errGivenUp   = errors.New("interrupted again, so the final analysis was given up")
	errStopped   = errors.New("the service was stopped during the session")
)

// signals turns Ctrl-C into two contexts: the first press asks for what has
// been seen so far, and the second gives up. A third kills the process.
type signals struct {
	first, second context.Context
	release       func()
}

// reactions says what a command does at signals.
type reactions struct {
	// announce is called at the first, which ends the first context with firstCause.
	announce   func()
	firstCause error
	// recording is set while a rig is read, whose spikes must be safe before anything ends the process.
	recording bool
}

// watchSignals is [reactions.watch] for a command that reads no rig.
func watchSignals(parent context.Context, firstCause error, announce func()) *signals {
	return reactions{announce: announce, firstCause: firstCause}.watch(parent)
}

func (r reactions) watch(parent context.Context) *signals {
	second, cancelSecond := context.WithCancelCause(parent)
	first, cancelFirst := context.WithCancelCause(second)
	received := make(chan os.Signal, 2)
	signal.Notify(received, os.Interrupt, syscall.SIGTERM)
	secondCause, killableAfter := errAbandoned, time.Duration(0)
	if r.recording {
		signal.Notify(received, syscall.SIGQUIT)
		secondCause = errGivenUp
		killableAfter = pipeline.ArchiveGrace
	}
	go func() {
		defer func() { time.AfterFunc(killableAfter, func() { signal.Stop(received) }) }()
		for _, react := range []func(){
			func() { r.announce(); cancelFirst(r.firstCause) },
			func() { cancelSecond(secondCause) },
		} {
			select {
			case <-received:
				react()
			case <-second.Done():
				return
			}
		}
	}()
	onceOrphaned(func() {
		if r.recording {
			cancelFirst(r.firstCause)
		} else {
			cancelSecond(secondCause)
		}
	})
	return &signals{first, second, func() { cancelSecond(nil) }}
}

func hasLifeline() bool { return os.Getenv(lifelineVariable) == "stdin" }

// onceOrphaned calls react when the program that holds the lifeline has gone.
func onceOrphaned(react func()) {
	if !hasLifeline() {
		return
	}
	signal.Ignore(syscall.SIGPIPE) // that program read the log, and there are still files to remove
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin) // any end will do
		react()
	}()
}

// explain replaces whatever error a second signal caused. That of a recording already says where the spikes are.
func (s *signals) explain(err error) error {
	if err != nil && s.second.Err() != nil && !errors.Is(err, errGivenUp) {
		return context.Cause(s.second)
	}
	return err
}

// explainFirst is explain for work that gives up at the first signal.
func (s *signals) explainFirst(err error) error {
	if err != nil && s.first.Err() != nil {
		return context.Cause(s.first)
	}
	return err
}
