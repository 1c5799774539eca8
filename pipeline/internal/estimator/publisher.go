package estimator

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"sync"
	"time"

	"kappa/analysis"
	"kappa/family"
	"kappa/internal/version"
	"kappa/pipeline/internal/stage"
	"kappa/report"
	"kappa/schemas"
	"kappa/spike"
)

// pulseInterval is the least time between two reports of the estimator's position.
const pulseInterval = time.Second / 4

// maxPulseWarnings keeps a pulse small. The notes table has them all.
const maxPulseWarnings = 20

// publisher analyses editions and sends them, one at a time. It also tells the live page how far the sums have come.
type publisher struct {
	link    stage.Link
	session schemas.Open
	// analyse is the function of that name, but in tests.
	analyse func(context.Context, edition, family.Output, analysis.Progress) ([]schemas.Note, error)
	// awaitsRows is set while the last message sent is the one that opens an edition.
	awaitsRows bool

	// mutex guards what the receiving side shares with a snapshot.
	mutex     sync.Mutex
	pulse     schemas.EstimatorPulse
	lastPulse time.Time
}

func newPublisher(link stage.Link, session schemas.Open) *publisher {
	return &publisher{link: link, session: session, analyse: analyse}
}

// analyse writes the tables of an edition that come from its sums, and returns their notes.
func analyse(ctx context.Context, e edition, out family.Output, progress analysis.Progress) ([]schemas.Note, error) {
	if !e.totals.Snapshot {
		return analysis.Run(ctx, e.snapshot, out, progress)
	}
	fresh, err := analysis.Refresh(ctx, e.snapshot, e.review.carried(), out)
	if err != nil {
		return nil, err
	}
	older, err := e.review.repeat(out, e.totals.Last)
	return slices.Concat(fresh, older), err
}

// open starts an edition. The reporter then drops any that is unfinished.
func (p *publisher) open(ctx context.Context) error {
	if p.awaitsRows {
		return nil
	}
	p.awaitsRows = true
	return stage.Preamble{Open: p.session}.Send(ctx, p)
}

// sendingError is a failure of the bus, and not of the analysis.
type sendingError struct{ error }

func (e sendingError) Unwrap() error { return e.error }

func isOfSending(err error) bool {
	_, is := errors.AsType[sendingError](err)
	return is
}

// Send implements [stage.Sender].
func (p *publisher) Send(ctx context.Context, message schemas.Message) error {
	if err := p.link.Out.Send(ctx, message); err != nil {
		return sendingError{err}
	}
	return nil
}

// publish sends a whole edition. The end of `analysing` abandons it between two messages, never within one.
func (p *publisher) publish(ctx, analysing context.Context, e edition, progress analysis.Progress) error {
	if err := p.open(ctx); err != nil {
		return err
	}
	p.awaitsRows = false
	var digest report.Digest
	var found schemas.EstimatorPulse
	out := outputFunc(func(rows schemas.Rows) error {
		if err := analysing.Err(); err != nil {
			return err
		}
		digest.Add(rows)
		p.keepNews(&found, rows)
		return p.Send(ctx, rows)
	})
	notes, err := p.analyse(analysing, e, out, progress)
	if err != nil {
		return err
	}
	if err := p.describeSession(out, e, notes); err != nil {
		return err
	}
	found.Findings = digest.Sentences()
	p.announce(found)
	return p.Send(ctx, e.totals)
}

type outputFunc func(schemas.Rows) error

func (f outputFunc) Write(rows schemas.Rows) error { return f(rows) }

// describeSession writes the tables that come from the stream, and not from the sums.
func (p *publisher) describeSession(out family.Output, e edition, notes []schemas.Note) error {
	settings, err := json.Marshal(e.snapshot.Settings)
	if err != nil {
		return err
	}
	if err := family.Write(out, e.epochs...); err != nil {
		return err
	}
	if err := family.Write(out, e.totals.Ledgers...); err != nil {
		return err
	}
	if err := family.Write(out, slices.Concat(e.totals.Notes, notes)...); err != nil {
		return err
	}
	return family.Write(out, schemas.Session{
		Source: p.session.Source, Format: p.session.Format, Partial: e.totals.Partial,
		Units: int64(len(e.snapshot.Units)), FirstNS: int64(p.session.First), LastNS: int64(e.totals.Last),
		Settings: string(settings), Version: version.String(),
	})
}

// advance notes the end of the last bin received.
func (p *publisher) advance(position spike.Time) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.pulse.PositionS = position.Seconds()
	if time.Since(p.lastPulse) >= pulseInterval {
		p.sendPulse()
	}
}

// keepNews takes the rows that the live page shows: the top triplets of all epochs at the first width, and warnings.
func (p *publisher) keepNews(found *schemas.EstimatorPulse, rows schemas.Rows) {
	first := schemas.Scope{BinNS: int64(p.session.Settings.Bins[0]), Segment: schemas.SegmentAll}
	switch rows := rows.Rows.(type) {
	case []schemas.TopTriplet:
		for _, row := range rows {
			if row.Scope == first {
				found.Triplets = append(found.Triplets, schemas.TripletPulse{
					Units:        [3]string{row.UnitI, row.UnitJ, row.UnitK},
					Coincidences: row.Coincidences,
					Q:            row.Q,
					QSpecific:    row.QSpecific,
					Suspect:      row.Suspect,
				})
			}
		}
	case []schemas.Note:
		for _, note := range rows {
			if note.Level == schemas.LevelWarning && len(found.Warnings) < maxPulseWarnings {
				found.Warnings = append(found.Warnings, note.Text)
			}
		}
	}
}

// announce tells the findings of the latest edition.
func (p *publisher) announce(found schemas.EstimatorPulse) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	found.PositionS = p.pulse.PositionS
	p.pulse = found
	p.sendPulse()
}

func (p *publisher) sendPulse() {
	if p.link.Pulse != nil {
		p.lastPulse = time.Now()
		p.link.Pulse(schemas.Pulse{Session: p.session.Session, Estimator: new(p.pulse)})
	}
}
