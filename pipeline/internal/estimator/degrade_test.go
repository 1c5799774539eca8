package estimator

import (
	"context"
	"errors"
	"strings"
	"testing"

	"kappa/analysis"
	"kappa/family"
	"kappa/internal/testkit"
	"kappa/pipeline/internal/stage"
	"kappa/schemas"
)

// outbox keeps what is sent.
type outbox struct{ messages []schemas.Message }

func (o *outbox) Send(_ context.Context, message schemas.Message) error {
	o.messages = append(o.messages, message)
	return nil
}

// faultyPublisher returns that of a live session, whose analysis is `analyse`, with an edition for it.
func faultyPublisher(analyse func(schemas.Settings) error) (*publisher, edition, *outbox, *strings.Builder) {
	session := schemas.Open{Live: true, Settings: schemas.DefaultSettings()}
	out := &outbox{}
	warnings := &strings.Builder{}
	p := newPublisher(stage.Link{Out: out, Warn: func(text string) { warnings.WriteString(text) }}, session)
	p.analyse = func(_ context.Context, e edition, _ family.Output, _ analysis.Progress) ([]schemas.Note, error) {
		return nil, analyse(e.snapshot.Settings)
	}
	return p, edition{snapshot: &analysis.Snapshot{Settings: session.Settings}}, out, warnings
}

func TestALiveAnalysisThatFailsDoesWithLess(t *testing.T) {
	p, e, out, warnings := faultyPublisher(func(settings schemas.Settings) error {
		if settings.Models != nil {
			panic("a fit ran off its matrix")
		}
		if settings.Order == 3 {
			return errors.New("a triplet overflowed")
		}
		return nil
	})
	testkit.Must(t, p.publishWhatWorks(t.Context(), t.Context(), e, nil))
	testkit.Mentions(t, warnings.String(), "a fit ran off its matrix", "a triplet overflowed")
	totals := out.messages[len(out.messages)-1].(schemas.Close)
	testkit.Mentions(t, totals.Notes[0].Text, "without models, densities and third order")
}

func TestAFileWhoseAnalysisFailsIsNotNarrowed(t *testing.T) {
	p, e, _, warnings := faultyPublisher(func(schemas.Settings) error { return errors.New("it overflowed") })
	p.session.Live = false
	err := p.publishWhatWorks(t.Context(), t.Context(), e, nil)
	if err == nil || warnings.Len() > 0 {
		t.Errorf("it gives %v, and warns %q", err, warnings)
	}
}

func TestASnapshotThatPanicsOnlyWarns(t *testing.T) {
	p, e, _, warnings := faultyPublisher(func(schemas.Settings) error { panic("nothing works") })
	snapshots := &snapshotter{publisher: p}
	testkit.Must(t, snapshots.publish(t.Context(), t.Context(), e))
	testkit.Mentions(t, warnings.String(), "A snapshot failed", "nothing works")
}
