package reporter

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"kappa/internal/archive"
	"kappa/internal/codec"
	"kappa/internal/fault"
	"kappa/internal/files"
	"kappa/internal/wait"
	"kappa/pipeline/internal/stage"
	"kappa/schemas"
	"kappa/spike"
)

// A part ends by the recorded time or its size, and never by the wall clock. Any
// reporter therefore writes the same parts, and one that takes over keeps those that exist.
const partSpan, partRows = 10e9, 1 << 20

// retryPause is the time between attempts to write to a disk that is full.
const retryPause = time.Second

// Archive writes a live session's spikes into a folder. It reads them as the
// binner does, so they are kept even if the analysis fails.
type Archive struct {
	// The Link has Checkpoints if another process could finish the archive. One is taken after each part.
	stage.Link
	Dir string
	// Trimmed says that the stream starts at the last checkpoint.
	Trimmed bool

	// labels has the units by their index, and listed every label that a header has had.
	labels []string
	listed map[string]bool
	number int
	header archive.Header
	rows   []archive.Row
	// begun is the time of the part's first spike.
	begun spike.Time
}

// Run archives to the end of the session.
func (a *Archive) Run(ctx context.Context) error {
	a.header.Watermark = -spike.MaxTime
	a.listed = map[string]bool{}
	if err := a.begin(ctx); err != nil {
		return err
	}
	take := func(message schemas.Message) error { return a.take(ctx, message) }
	totals, err := stage.Link{In: a.In}.UntilClose(ctx, nil, take)
	if a.Checkpoints != nil && (ctx.Err() != nil || fault.IsTemporary(err)) {
		return err // whoever resumes writes this part whole
	}
	a.header.Closed = err == nil && !totals.Partial
	if err == nil {
		a.header.Warnings = nil // the notes have them all
	}
	for _, note := range totals.Notes {
		if note.Level == schemas.LevelWarning {
			a.header.Warnings = append(a.header.Warnings, note.Text)
		}
	}
	return errors.Join(err, a.endPart(ctx))
}

// begin starts from the first message while there is one, which also restores any part that has been deleted.
func (a *Archive) begin(ctx context.Context) error {
	if a.Trimmed {
		return a.Checkpoints.Restore(ctx, a.code)
	}
	_, err := stage.ReceivePreamble(ctx, a.In)
	return err
}

// code describes the state between two parts.
func (a *Archive) code(c *codec.Codec) {
	codec.JSON(c, &a.labels)
	codec.Int(c, &a.number)
	codec.Int(c, &a.header.Watermark)
	if !c.AtEnd() { // as a checkpoint for the first version of the archive is
		codec.JSON(c, &a.listed, &a.header.Warnings)
	}
	for _, label := range a.labels {
		a.listed[label] = true
	}
}

func (a *Archive) take(ctx context.Context, message schemas.Message) error {
	h := &a.header
	switch m := message.(type) {
	case schemas.Units:
		a.labels = append(a.labels, m.Label...)
		if len(a.labels) > spike.MaxUnits {
			return errors.New("the session has too many units")
		}
		for _, unit := range m.List() {
			a.list(unit)
		}
	case schemas.Warnings:
		h.Warnings = m.Text
	case schemas.LeftOut:
		for s, t := range m.Time {
			if m.Reason[s] == archive.Unselected {
				a.list(spike.Unit{Label: m.Label[s], Quality: m.Quality[s]})
			}
			a.add(archive.Row{Unit: m.Label[s], TimeNS: int64(t), RigTimeNS: int64(m.RigTime[s]), LeftOut: m.Reason[s]})
		}
	case schemas.Marks:
		for i, t := range m.Time {
			mark := archive.Mark{Time: t, Starts: m.Starts[i], Condition: m.Condition[i], TrialStart: m.TrialStart[i]}
			h.Marks = append(h.Marks, mark)
		}
	case schemas.Spikes:
		for s, t := range m.Time {
			if int(m.Unit[s]) >= len(a.labels) || !t.InRange() {
				return errors.New("a spike has an unannounced unit or an impossible time")
			}
			a.add(archive.Row{Unit: a.labels[m.Unit[s]], TimeNS: int64(t), RigTimeNS: int64(t - m.Offset)})
		}
		h.Watermark = max(h.Watermark, m.Watermark)
		if len(a.rows) >= partRows || len(a.rows) > 0 && h.Watermark-a.begun >= partSpan {
			if err := a.endPart(ctx); err != nil || a.Checkpoints == nil {
				return err
			}
			a.Checkpoints.Offer(ctx, a.code)
		}
	default:
		return stage.Unexpected(message)
	}
	return nil
}

func (a *Archive) list(unit spike.Unit) {
	if !a.listed[unit.Label] {
		a.listed[unit.Label] = true
		a.header.AddUnit(unit)
	}
}

func (a *Archive) add(row archive.Row) {
	t, watermark := spike.Time(row.TimeNS), a.header.Watermark
	onClock := row.LeftOut == "" || row.LeftOut == archive.Unselected
	row.Late = onClock && t < watermark
	switch {
	case len(a.rows) > 0:
	case onClock:
		a.begun = max(t, watermark)
	default:
		a.begun = watermark
	}
	a.rows = append(a.rows, row)
}

func (a *Archive) endPart(ctx context.Context) error {
	slices.SortStableFunc(a.rows, func(x, y archive.Row) int { return cmp.Compare(x.TimeNS, y.TimeNS) })
	path := archive.Path(a.Dir, a.number)
	err := Persist(ctx, a.Warn, func() error {
		if files.Exists(path) {
			return nil
		}
		return files.WriteFile(path, func(w io.Writer) error { return archive.Write(w, a.header, a.rows) })
	})
	if err != nil {
		return err
	}
	a.number++
	a.header = archive.Header{Watermark: a.header.Watermark, Warnings: a.header.Warnings}
	a.rows = a.rows[:0]
	return nil
}

// Persist repeats a step of the archive for as long as the disk refuses it. The spikes wait in the stream meanwhile.
func Persist(ctx context.Context, warn func(string), step func() error) error {
	for {
		err := step()
		if !fault.IsTemporary(err) {
			return err
		}
		warn("The spikes are waiting in the stream until the archive can be written: " + err.Error())
		if wait.For(ctx, retryPause) != nil {
			return err
		}
	}
}
