package pipeline_test

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"kappa/internal/testkit"
	"kappa/pipeline"
	"kappa/schemas"
	"kappa/source"
	"kappa/spike"
)

// relocated is a source that reports another path than the one it is read from.
type relocated struct {
	spike.Source
	location string
}

func (r relocated) Info() spike.Info {
	info := r.Source.Info()
	info.Location = r.location
	return info
}

// resumeFrozen resumes a run on the example from a copy of a state that a release left behind, and returns the
// folder of its tables. testdata/README.md gives the commands that were killed to leave them.
func resumeFrozen(t *testing.T, release string, session pipeline.Session) string {
	t.Helper()
	state := filepath.Join(t.TempDir(), "state")
	testkit.Must(t, os.CopyFS(state, os.DirFS(testkit.Path(t, "testdata/"+release+"/state"))))
	session.Source = relocatedExample(t)
	session.Snapshots = time.Hour

	var log strings.Builder
	resumed := t.TempDir()
	options := pipeline.Options{State: state, Log: slog.New(slog.NewTextHandler(&log, nil))}
	_, err := pipeline.Run(t.Context(), session, pipeline.Output{Dir: resumed}, options)
	testkit.Must(t, err)
	testkit.Mentions(t, log.String(), "resuming from a checkpoint", "stage=binner", "stage=estimator")
	return resumed
}

func relocatedExample(t *testing.T) spike.Source {
	t.Helper()
	src, err := source.Open(t.Context(), testkit.Path(t, "testdata/example.csv"), source.Options{})
	testkit.Must(t, err)
	return relocated{src, "/data/example.csv"}
}

func checkSameAsUnbroken(t *testing.T, resumed string, session pipeline.Session) {
	t.Helper()
	unbroken := t.TempDir()
	session.Source = relocatedExample(t)
	_, err := pipeline.Run(t.Context(), session, pipeline.Output{Dir: unbroken}, pipeline.Options{})
	testkit.Must(t, err)
	checkSameSession(t, "example", resumed, unbroken)
}

func TestStateOfFormat1ResumesFromItsCheckpoints(t *testing.T) {
	resumed := resumeFrozen(t, "format-v1", pipeline.Session{Settings: schemas.DefaultSettings(), Speed: 200})

	// The run keeps the settings that it began with.
	settings := schemas.Settings{
		Bins:        []time.Duration{20 * time.Millisecond},
		Order:       3,
		Triplets:    schemas.TripletsAuto,
		DriftWindow: 20,
		Models:      []string{schemas.ModelDG, schemas.ModelGTaS, schemas.ModelHawkes, schemas.ModelMaxEnt},
		Memory:      4 << 30,
	}
	checkSameAsUnbroken(t, resumed, pipeline.Session{Settings: settings})
}

func TestStateOfFormat2ResumesFromItsCheckpoints(t *testing.T) {
	epochs, err := source.ReadEpochs(testkit.Path(t, "testdata/format-v2/epochs.csv"), source.Options{})
	testkit.Must(t, err)
	session := pipeline.Session{Settings: schemas.DefaultSettings(), Epochs: epochs}
	session.Settings.Units = []string{"n3", "n7", "n11", "n14"}

	paced := session
	paced.Speed = 200
	checkSameAsUnbroken(t, resumeFrozen(t, "format-v2", paced), session)
}
