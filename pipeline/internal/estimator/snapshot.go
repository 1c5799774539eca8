package estimator

import (
	"context"
	"time"

	wording "kappa/internal/findings"
	"kappa/pipeline/internal/stage"
	"kappa/schemas"
	"kappa/spike"
)

// summingShare is how many times longer the estimator sums than it spends on snapshots, at least.
const summingShare = 3

// offerSnapshot reports the results so far if it is time to. The bus holds the
// counts meanwhile, so ingest and the binner never wait for a fit.
func (e *estimator) offerSnapshot(ctx context.Context, totals schemas.Close) error {
	began := time.Now()
	if e.job.Shard > 0 || began.Before(e.watch.due) {
		return nil
	}
	totals.Snapshot = true
	if err := e.settle(totals); err != nil {
		return err
	}
	view, notes := *e, stage.Notes{}
	settings := &view.session.Settings
	settings.MaxLag, settings.Sets, settings.Align = 0, nil, nil
	if settings.Triplets != schemas.TripletsNone {
		settings.Triplets = schemas.TripletsSignificant
	}
	notes.Info("This is a snapshot of a running session. It lists only significant triplets, and lacks densities, trial cumulants and the source's warnings. Its q holds for one look, and not for the first of many that passes.")
	if e.session.Shards > 1 {
		settings.Order, settings.HawkesMatch, view.plan.tripletUnits = 2, false, 0
		notes.Info("Third order comes at the end, when the shards are merged.")
	}
	if e.checkGiven() != nil { // their units may yet come
		view.given = nil
	}
	totals.Notes = append(totals.Notes, notes.Rows...)
	err := view.report(ctx, totals)
	e.watch.due = time.Now().Add(max(e.session.Snapshots, summingShare*time.Since(began)))
	return err
}

// watch passes results on, and keeps what the live page shows of them.
type watch struct {
	link    stage.Link
	session string
	// open is set while an edition is under way, and due is the earliest time of the next snapshot.
	open      bool
	due, sent time.Time
	position  spike.Time
	// results gathers the edition under way, and findings words the last whole one.
	results  wording.Results
	findings []string
}

func newWatch(link stage.Link, open schemas.Open) *watch {
	return &watch{link: link, session: open.Session}
}

func (w *watch) Send(ctx context.Context, message schemas.Message) error {
	switch message := message.(type) {
	case schemas.Open:
		w.open, w.results = true, wording.Results{}
	case schemas.Rows:
		w.results.Add(message.Rows)
	case schemas.Close:
		w.open, w.findings = false, w.results.Brief()
		w.pulse(w.position, true)
	}
	return w.link.Out.Send(ctx, message)
}

func (w *watch) pulse(position spike.Time, now bool) {
	if w.position = position; w.link.Pulse != nil && (now || time.Since(w.sent) >= time.Second/4) {
		w.sent = time.Now()
		w.link.Pulse(schemas.Pulse{Session: w.session, Estimator: &schemas.EstimatorPulse{PositionS: position.Seconds(), Findings: w.findings}})
	}
}
