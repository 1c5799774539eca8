package analysis_test

import (
	"context"
	"reflect"
	"strconv"
	"testing"
	"time"

	"kappa/analysis"
	"kappa/cumulant"
	"kappa/family"
	"kappa/internal/synth"
	"kappa/internal/testkit"
	"kappa/schemas"
	"kappa/spike"
)

// memory is a history of one unbroken stretch, which it passes on in blocks of a given length.
type memory struct {
	counts map[time.Duration]cumulant.Counts
	blocks int64
}

func (m memory) Grid(width time.Duration) spike.Grid {
	return spike.Grid{Width: spike.Time(width), Stretches: []spike.Stretch{{To: m.counts[width].To}}}
}

func (m memory) Has(width time.Duration) bool { return m.counts[width].To > 0 }

func (m memory) Replay(_ context.Context, width time.Duration, take func(family.Block) error) error {
	all := m.counts[width]
	for block := range m.blocks {
		part := all.Within(block*all.To/m.blocks, (block+1)*all.To/m.blocks)
		err := take(family.Block{Stretch: m.Grid(width).Stretches[0], Counts: part, Ended: block == m.blocks-1})
		if err != nil {
			return err
		}
	}
	return nil
}

// results collects rows by table.
type results map[string][]any

func (r results) Write(rows schemas.Rows) error {
	for _, row := range reflect.ValueOf(rows.Rows).Seq2() {
		r[rows.Table] = append(r[rows.Table], row.Interface())
	}
	return nil
}

func rowsOf[R schemas.Row](r results) (rows []R) {
	var empty R
	for _, row := range r[empty.Table()] {
		rows = append(rows, row.(R))
	}
	return rows
}

func withModels(models ...string) schemas.Settings {
	settings := schemas.DefaultSettings()
	settings.Models = models
	return settings
}

// analyse sums a recording and analyses it, with no bus. Second passes come in so many blocks.
func analyse(t *testing.T, r *synth.Recording, units int, settings schemas.Settings, blocks int64) results {
	t.Helper()
	return run(t, summed(t, r, units, settings, blocks))
}

func run(t *testing.T, snapshot *analysis.Snapshot) results {
	t.Helper()
	out := results{}
	notes, err := analysis.Run(t.Context(), snapshot, out, nil)
	testkit.Must(t, err)
	testkit.Must(t, family.Write(out, notes...))
	return out
}

func summed(t *testing.T, r *synth.Recording, units int, settings schemas.Settings, blocks int64) *analysis.Snapshot {
	t.Helper()
	history := memory{map[time.Duration]cumulant.Counts{}, blocks}
	for _, width := range analysis.Widths(settings) {
		history.counts[width] = r.Counts(width)
	}
	needs := analysis.Needs(settings, nil)
	segment := analysis.Segment{Name: schemas.SegmentAll}
	for _, width := range settings.Bins {
		options := analysis.SumsOptions{Width: width, TripletUnits: units, Binary: needs.Binary, Timeline: true}
		sums := analysis.NewSums(settings, options)
		testkit.Must(t, history.Replay(t.Context(), width, sums.Add))
		segment.Sums = append(segment.Sums, sums)
	}
	if needs.MaxLag > 0 {
		segment.Lags = cumulant.NewLags(needs.MaxLag, units)
		testkit.Must(t, segment.Lags.Add(history.counts[family.LagBin]))
	}
	snapshot := &analysis.Snapshot{
		Settings: settings,
		Segments: []analysis.Segment{segment},
		Limits:   analysis.Limits{TripletUnits: units, LagUnits: units, DensityUnits: units},
		History:  history,
	}
	for unit := range units {
		snapshot.Units = append(snapshot.Units, spike.Unit{Label: strconv.Itoa(unit)})
	}
	return snapshot
}

func shareOf(t *testing.T, r results, model, statistic string) schemas.Share {
	t.Helper()
	for _, share := range rowsOf[schemas.Share](r) {
		if share.Model == model && share.Statistic == statistic {
			return share
		}
	}
	t.Fatalf("shares has no row for %s of %s", statistic, model)
	return schemas.Share{}
}
