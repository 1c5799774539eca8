package pipeline

import (
	"context"
	"errors"
	"slices"

	"kappa/internal/wait"
)

// IsServed reports whether a binner, an estimator and a reporter are running on the server.
func (s Service) IsServed(ctx context.Context) (bool, error) {
	h, closeHost, err := s.connect(ctx, Output{}, false)
	if err != nil {
		return false, err
	}
	defer closeHost()
	return !slices.ContainsFunc(workers, func(w worker) bool { return !h.bus.IsServed(w.reads) }), nil
}

// Delegate is [Ingest] for a recording, and returns only once a reporter has written its tables or the session has
// failed. The tables lie in that reporter's folder.
func Delegate(ctx context.Context, session Session, service Service) (Result, error) {
	c, err := session.prepare()
	if err != nil {
		return Result{}, err
	}
	h, closeHost, err := service.connect(ctx, Output{}, false)
	if err != nil {
		return Result{}, err
	}
	defer closeHost()
	result, err := Ingest(ctx, session, service)
	if err != nil {
		return result, err
	}
	t, err := h.findTicket(ctx, c)
	for err == nil {
		outcome, readErr := h.bus.Outcome(ctx, t.Run)
		switch {
		case readErr != nil:
			return result, readErr
		case outcome != nil && outcome.Failure != "":
			return result, errors.New(outcome.Failure)
		case outcome != nil:
			return result, nil
		}
		err = wait.For(ctx, pollInterval)
	}
	return result, err
}
