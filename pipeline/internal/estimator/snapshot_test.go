package estimator

import (
	"context"
	"fmt"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"kappa/analysis"
	"kappa/cumulant"
	"kappa/internal/synth"
	"kappa/internal/testkit"
	"kappa/pipeline/internal/stage"
	"kappa/schemas"
)

type receiverFunc func() schemas.Message

func (f receiverFunc) Receive(context.Context) (schemas.Message, error) { return f(), nil }

type senderFunc func(schemas.Message)

func (f senderFunc) Send(_ context.Context, message schemas.Message) error {
	f(message)
	return nil
}

// secondBySecond returns the messages of a session with a tally after each second, and the one that closes it.
func secondBySecond(r *synth.Recording, units int, settings schemas.Settings) ([]schemas.Message, schemas.Close) {
	announced := schemas.Units{Quality: make([]string, units)}
	for unit := range units {
		announced.Label = append(announced.Label, strconv.Itoa(unit))
	}
	messages := []schemas.Message{schemas.Open{Session: "s", Settings: settings, Snapshots: time.Nanosecond}, announced}
	counts := map[time.Duration]cumulant.Counts{}
	for _, width := range analysis.Widths(settings) {
		counts[width] = r.Counts(width)
	}
	var ledger schemas.Ledger
	for second := range int64(r.Duration) {
		for _, width := range analysis.Widths(settings) {
			bins := int64(time.Second / width)
			c := counts[width].Within(second*bins, (second+1)*bins)
			messages = append(messages,
				schemas.Counts{Width: width, From: c.From, To: c.To, Bin: c.Bin, Unit: c.Unit, Count: c.Count})
			if width == settings.Bins[0] {
				ledger.Bins = c.To
				for _, count := range c.Count {
					ledger.Binned += int64(count)
				}
			}
		}
		messages = append(messages, schemas.Tally{Totals: schemas.Close{Ledgers: []schemas.Ledger{ledger}}})
	}
	return messages, schemas.Close{Ledgers: []schemas.Ledger{ledger}}
}

// The first snapshot cannot send a row until every count has been received, so a stream that waited for it would hang.
func TestASlowSnapshotHoldsUpNoCountAndSeesNoLaterOne(t *testing.T) {
	const units, seconds = 50, 30
	r := synth.New(1, seconds)
	r.Background(units, 10, nil)
	settings := schemas.DefaultSettings()
	settings.Models = []string{schemas.ModelHawkes}
	settings.Memory = 2 << 20
	messages, closing := secondBySecond(r, units, settings)

	received, published := make(chan struct{}), make(chan struct{})
	in := receiverFunc(func() schemas.Message {
		if len(messages) == 0 {
			close(received)
			<-published
			return closing
		}
		next := messages[0]
		messages = messages[1:]
		return next
	})
	var populations []schemas.Population
	out := senderFunc(func(message schemas.Message) {
		switch message := message.(type) {
		case schemas.Rows:
			<-received
			if rows, ok := message.Rows.([]schemas.Population); ok {
				populations = append(populations, rows...)
			}
		case schemas.Close:
			if message.Snapshot {
				close(published)
			}
		}
	})
	warn := func(text string) { t.Errorf("it warns: %s", text) }
	testkit.Must(t, Run(t.Context(), Job{Link: stage.Link{In: in, Out: out, Warn: warn}}))

	if len(populations) != 2 {
		t.Fatalf("there are %d editions, want the first snapshot and the final one", len(populations))
	}
	snapshot, final := populations[0], populations[1]
	if snapshot.Bins != 50 || final.Bins != 50*seconds {
		t.Errorf("the snapshot has %d bins and the final edition %d, want those of 1 s and of all",
			snapshot.Bins, final.Bins)
	}
	if snapshot.TripletsTested == 0 || snapshot.TripletsTested >= final.TripletsTested {
		t.Errorf("the snapshot tests %d triplets and the final edition %d, though it has an eighth of the memory",
			snapshot.TripletsTested, final.TripletsTested)
	}
}

func TestLaterSnapshotsRepeatTheFitsAndSayHowOldTheyAre(t *testing.T) {
	const units, seconds = 6, 30
	r := synth.New(1, seconds)
	r.Background(units, 10, nil)
	settings := schemas.DefaultSettings()
	settings.Models = []string{schemas.ModelLatent}
	messages, closing := secondBySecond(r, units, settings)

	// The last tally comes again and again, until a snapshot has had fits.
	var older atomic.Pointer[schemas.Fit]
	in := receiverFunc(func() schemas.Message {
		next := messages[0]
		switch {
		case len(messages) > 1:
			messages = messages[1:]
		case older.Load() != nil:
			return closing
		default:
			time.Sleep(time.Millisecond)
		}
		return next
	})
	var fits []schemas.Fit
	var notes string
	out := senderFunc(func(message schemas.Message) {
		switch message := message.(type) {
		case schemas.Open:
			fits, notes = nil, ""
		case schemas.Rows:
			more, _ := message.Rows.([]schemas.Fit)
			fits = append(fits, more...)
			notes += fmt.Sprint(message.Rows)
		case schemas.Close:
			if message.Snapshot && len(fits) > 0 && older.CompareAndSwap(nil, &fits[0]) {
				testkit.Mentions(t, notes, "s of recording old")
			}
		}
	})
	warn := func(text string) { t.Errorf("it warns: %s", text) }
	testkit.Must(t, Run(t.Context(), Job{Link: stage.Link{In: in, Out: out, Warn: warn}}))
	if *older.Load().Bins != 50 || len(fits) != 1 || *fits[0].Bins != 50*seconds {
		t.Errorf("a snapshot has the fit %+v, want that of the first second, and the final edition %+v",
			older.Load(), fits)
	}
}
