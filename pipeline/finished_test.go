package pipeline_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"kappa/internal/files"
	"kappa/internal/outdir"
	"kappa/internal/testkit"
	"kappa/pipeline"
	"kappa/pipeline/internal/natstest"
	"kappa/spike"
)

func briefSession(times ...spike.Time) pipeline.Session {
	return pipeline.Session{Source: oneUnit(times), Settings: withoutModels()}
}

func TestAFinishedStateDoesNotVouchForResultsThatTookItsName(t *testing.T) {
	output, durably := pipeline.Output{Dir: t.TempDir()}, pipeline.Options{State: t.TempDir()}
	replacing := pipeline.Output{Dir: output.Dir, Overwrite: true}
	own, other := briefSession(0, second, 2*second), briefSession(0, second/2, second, 2*second)
	for range 2 {
		_, err := pipeline.Run(t.Context(), own, output, durably)
		testkit.Must(t, err)
	}
	_, err := pipeline.Run(t.Context(), other, replacing, pipeline.Options{})
	testkit.Must(t, err)

	_, err = pipeline.Run(t.Context(), own, output, durably)
	testkit.Mentions(t, fmt.Sprint(err), "not those that this state has a record of", "--overwrite")
	_, err = pipeline.Run(t.Context(), own, replacing, durably)
	testkit.Must(t, err)
	checkLedger(t, output.Dir, "101 bins: 3 = 3 + 0 + 0 + 0")
}

func TestAReportThatCannotBeDrawnLeavesNoOldOne(t *testing.T) {
	output := pipeline.Output{Dir: t.TempDir(), Overwrite: true}
	result, err := pipeline.Run(t.Context(), briefSession(0, second), output, pipeline.Options{})
	testkit.Must(t, errors.Join(err, result.ReportErr))
	views := filepath.Join(output.Dir, "views.sql")
	testkit.Must(t, errors.Join(os.Remove(views), os.MkdirAll(filepath.Join(views, "obstacle"), 0o777)))

	result, err = pipeline.Run(t.Context(), briefSession(0, 2*second), output, pipeline.Options{})
	testkit.Must(t, err)
	testkit.Mentions(t, fmt.Sprint(result.ReportErr), "but not the report", "views.sql")
	if files.Exists(filepath.Join(output.Dir, outdir.Report)) {
		t.Error("the old report is still there")
	}
}

func TestIngestIsRefusedANameThatTheReporterWouldRefuse(t *testing.T) {
	for _, overwrite := range []bool{false, true} {
		var log transcript
		service := pipeline.Service{NATS: natstest.Start(t, natstest.Options(t)).ClientURL(), Log: log.logger()}
		output := pipeline.Output{Dir: t.TempDir(), Overwrite: overwrite}
		session := briefSession(0, second)
		_, err := pipeline.Run(t.Context(), session, output, pipeline.Options{})
		testkit.Must(t, err)
		ctx, stop := context.WithCancel(t.Context())
		served := make(chan error)
		go func() { served <- pipeline.ServeReporter(ctx, output, service) }()
		log.await(t, "msg=ready")

		_, written := pipeline.Ingest(t.Context(), session, service)
		session.Name = "queued" // and stays so, without a binner
		_, err = pipeline.Ingest(t.Context(), session, service)
		testkit.Must(t, err)
		_, queued := pipeline.Ingest(t.Context(), session, service)
		for _, err := range []error{written, queued} {
			if overwrite && err != nil || !overwrite && !errors.Is(err, spike.ErrBadInput) {
				t.Errorf("with overwriting %v, the error is %v", overwrite, err)
			}
		}
		stop()
		testkit.Must(t, <-served)
	}
}

func TestAPacedReplayWaitsOnlyForItsSpan(t *testing.T) {
	const year = 365 * 24 * 3600 * second // which the test would never outlast
	session := briefSession(0, year, year+10*ms, 2*year, 3*year)
	session.Speed = 1
	session.Settings.Start = new(year)
	session.Settings.Stop = new(year + 40*ms)
	dir, err := tryRun(t, session, pipeline.Options{})
	testkit.Must(t, err)
	checkLedger(t, dir, "2 bins: 5 = 2 + 3 + 0 + 0")
}

func TestARigThatIsGivenUpIsStillArchivedAndCanBeFinished(t *testing.T) {
	var log transcript
	ctx, giveUp := context.WithCancel(t.Context())
	src := rig(func(reading context.Context, play *player) error {
		_ = play.seconds(3, 4, 5)
		giveUp()
		<-reading.Done()
		return errors.Join(play.seconds(2, 4, 5), reading.Err())
	})
	session := pipeline.Session{Source: src, Settings: withoutModels()}
	output := pipeline.Output{Dir: t.TempDir()}
	options := pipeline.Options{State: t.TempDir(), Log: log.logger()}
	_, err := pipeline.Run(ctx, session, output, options)
	testkit.Mentions(t, fmt.Sprint(err), "The spikes are all in")
	checkArchive(t, output.Dir, sessionName, 100)

	session.Source = rig(func(context.Context, *player) error { return nil })
	_, err = pipeline.Run(t.Context(), session, output, options)
	testkit.Must(t, err)
	checkLedger(t, output.Dir, "248 bins: 100 = 100 + 0 + 0 + 0")
}
