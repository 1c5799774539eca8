package pipeline

import (
	"context"
	"encoding/json"
	"errors"
	"os"

	"kappa/internal/fault"
	"kappa/pipeline/internal/bus"
	"kappa/schemas"
)

// Ingest publishes a session for the services, and returns once the server has taken
// its last message. If an earlier call was cut off, it goes on from there.
func Ingest(ctx context.Context, session Session, service Service) (Result, error) {
	c, err := session.prepare()
	if err != nil {
		return Result{}, err
	}
	h, closeHost, err := service.connect(ctx, Output{}, c.Source.Info().Live)
	if err != nil {
		return Result{}, err
	}
	defer closeHost()
	for _, w := range workers {
		if !h.bus.IsServed(w.reads) {
			h.log.Warn("the session will wait for a service that is not running", "service", w.name)
		}
	}
	t, err := h.findTicket(ctx, c)
	if err != nil {
		return Result{}, err
	}
	c, err = h.renew(ctx, t, c, session.Restart)
	if err != nil {
		return Result{}, err
	}
	if err := errors.Join(h.bus.AnnouncePublisher(t.Run), h.bus.Listen(t.Run, h.warningLogger(t.Run))); err != nil {
		return Result{}, err
	}
	h.log.Info("publishing", "session", t.Session, "run", t.Run)
	if !c.Source.Info().Live {
		return h.publishShared(ctx, t, c)
	}
	recording, stop := outlast(ctx, &c.Session)
	defer stop()
	result, err := h.publishShared(recording, t, c)
	if err != nil && recording.Err() != nil {
		err = errors.New("interrupted again; the spikes that the NATS server had not taken are lost")
	}
	return result, err
}

// findTicket looks a session up by its name. A rig without one is known by its address, which
// may well be the same loopback port on every rig of a lab, and so by this computer's name too.
func (h *host) findTicket(ctx context.Context, c command) (*ticket, error) {
	info := c.Source.Info()
	if !info.Live || c.givenName != "" {
		return readTicket(ctx, h.bus, "shared "+c.Name)
	}
	t, err := readTicket(ctx, h.bus, "shared "+info.Location) // as the first release had it
	if err != nil || t.Run != "" && t.Defaults == nil && !t.Published {
		return t, err
	}
	computer, _ := os.Hostname() // without one, a publisher that is still running is told apart all the same
	return readTicket(ctx, h.bus, "shared "+info.Location+" on "+computer)
}

// renew gives a ticket a new run, unless it has one to resume. It returns the command to go on with.
func (h *host) renew(ctx context.Context, t *ticket, c command, restart bool) (command, error) {
	if t.Run == "" || t.Published {
		return c, h.beginShared(ctx, t, c)
	}
	if h.bus.HasPublisher(t.Run) {
		return c, fault.Input("another ingest is still publishing the session %q; stop it, "+
			"or give --session another name", t.Session)
	}
	if !restart {
		if resumed, resumes, err := h.takeUp(ctx, t, c); resumes || err != nil {
			return resumed, err
		}
	}
	old := h.bus.NewSender(bus.Spikes, t.Run, ingestName)
	if err := old.Abort(ctx, errors.New("the session was given up for a new one")); err != nil {
		return c, err
	}
	return c, h.beginShared(ctx, t, c)
}

func (h *host) beginShared(ctx context.Context, t *ticket, c command) error {
	if err := h.checkName(ctx, t, c); err != nil {
		return err
	}
	return t.begin(ctx, h.bus, bus.NewSharedRun(), c)
}

// takeUp reports whether a command goes on with the run that an earlier call was cut off from.
func (h *host) takeUp(ctx context.Context, t *ticket, c command) (resumed command, resumes bool, err error) {
	outcome, err := h.bus.Outcome(ctx, t.Run)
	if err != nil {
		return c, false, err
	}
	resumed, changed := t.resume(c)
	if outcome == nil {
		opening, err := h.bus.Peek(ctx, bus.Spikes, t.Run)
		if opening != nil && opening.Trimmed {
			h.log.Warn("the start of the session has left the stream, so a new one begins", "session", t.Session)
			return c, false, nil
		}
		return resumed, true, errors.Join(err, changed)
	}
	// It had sent everything. A pipe or a rig cannot be compared with that, and so is published anew.
	if outcome.Failure != "" || changed != nil || c.Source.Info().Last == nil {
		return c, false, nil
	}
	resumes, err = t.isUnchanged(ctx, resumed)
	return resumed, resumes, err
}

func (h *host) publishShared(ctx context.Context, t *ticket, c command) (result Result, err error) {
	result.Session = t.Session
	out := h.bus.NewSender(bus.Spikes, t.Run, ingestName)
	if outcome, _ := h.bus.Outcome(ctx, t.Run); outcome == nil { // with one, the last call had sent everything
		result.Partial, err = h.publish(ctx, t.Run, c.Session, out, t)
	}
	if fault.IsTemporary(err) || err != nil && out.IsReplaying() && out.HasSent() {
		outcome, _ := h.bus.Outcome(ctx, t.Run)
		if outcome == nil || outcome.Failure != "" {
			return result, err
		}
		err = nil // it was finished and removed while this call was checking it
	}
	briefly(ctx, func(ctx context.Context) {
		if err != nil && out.HasSent() {
			_ = out.Abort(ctx, err) // the cause is what gets reported
		}
		t.Published = true
		t.Aborted = err != nil
		_ = t.save(ctx, h.bus) // without it, the next call finds the run complete
	})
	return result, err
}

// warningLogger shows at the rig what the services warn of, since that is where somebody is watching.
func (h *host) warningLogger(run bus.Run) func(news []byte) {
	return func(news []byte) {
		var p schemas.Pulse
		if json.Unmarshal(news, &p) == nil && p.Warning != "" && p.Session == "" { // ingest's own name the session
			h.log.Warn(p.Warning, "run", run)
		}
	}
}
