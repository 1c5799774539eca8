// Package pipeline runs Kappa's four stages, which meet only on a NATS bus:
//
//	source -> ingest -> [spikes] -> binner -> [counts] -> estimator -> [results] -> reporter -> Parquet
//
// [Run] hosts them all in one process. [Ingest], [ServeBinner], [ServeEstimator]
// and [ServeReporter] host one each, and give the same tables. [Serve] hosts a
// server with the last three. Errors that the user can mend match [spike.ErrBadInput].
package pipeline

import (
	"cmp"
	"log/slog"
	"path/filepath"
	"slices"
	"time"

	"kappa/internal/fault"
	"kappa/internal/outdir"
	"kappa/internal/prose"
	"kappa/modelfile"
	"kappa/pipeline/internal/ingest"
	"kappa/schemas"
	"kappa/spike"
	"kappa/tables"
)

// The defaults of the intervals.
const (
	DefaultSnapshots  = 5 * time.Second
	DefaultCheckpoint = 10 * time.Second
	DefaultLease      = 5 * time.Second
)

// ArchiveGrace is how long a rig's last spikes may take to reach the archive or the server, once the context has ended.
const ArchiveGrace = 5 * time.Second

// Session is one recording to analyse.
type Session struct {
	Source spike.Source
	// Name defaults to that of the source.
	Name     string
	Settings schemas.Settings
	// Epochs, if not nil, lists the time to analyse, in place of the source's own epochs.
	Epochs []spike.Epoch
	// Compare lists the paths of model files. Each takes the place of its family's fit.
	Compare []string
	// Interrupt, once closed, stops the reading. What has been read is still analysed and
	// written, marked partial unless the source is live. Cancelling the context writes nothing more,
	// but for a rig's last spikes, which get [ArchiveGrace].
	Interrupt <-chan struct{}

	// Lines maps the TTL lines that mark a live source's trials to their conditions, which may be empty.
	Lines map[int]string
	// Speed, if not 0, replays a recording at that multiple of real time.
	Speed float64
	// Snapshots is the least time between results so far. Live and paced sessions default to [DefaultSnapshots].
	Snapshots time.Duration
	// Shards is the number of estimator services that share the third-order sums. [Run] ignores it.
	Shards int
	// Restart gives up an unfinished session, where the default is to resume it.
	Restart bool
}

// Output says where the tables go.
type Output struct {
	Dir string
	// Overwrite allows replacing the results of a session with the same name.
	Overwrite bool
}

// Access says how to join an outside NATS server.
type Access struct {
	Token string
	// These are paths: of a NATS credentials file, and of PEM files for TLS.
	Credentials, CA, Certificate, Key string
	// Replicas is that of streams that have to be created. With 0 it is 3 on a cluster.
	Replicas int
	// StreamLimit, if not 0, becomes the most bytes that the streams hold together, for all who use them.
	StreamLimit int64
}

// Page configures the live page, the health endpoint and the metrics.
type Page struct {
	// Address is HOST:PORT, or empty for none. Beyond loopback it needs a Token.
	Address, Token string
}

// Options configures [Run]. The zero value embeds a server and reports no progress.
type Options struct {
	// NATS is the URL of an outside server to use instead.
	NATS string
	// Progress is called from one goroutine as work advances; a total of 0 is unknown.
	Progress func(step string, done, total int64)

	Access Access
	// State is a folder from which the same session resumes after a crash. With Sync, a power cut loses none of it.
	State string
	Sync  bool
	// Checkpoint is the least time between checkpoints, and defaults to [DefaultCheckpoint].
	Checkpoint time.Duration
	Page       Page
	// Log defaults to discarding.
	Log *slog.Logger
}

// Result describes a session that was written or published.
type Result struct {
	Session string
	// Partial is set if the source was interrupted before its end.
	Partial bool
	// ReportErr says why the report is missing, if the tables were written without it.
	ReportErr error
}

func orDiscard(log *slog.Logger) *slog.Logger { return cmp.Or(log, slog.New(slog.DiscardHandler)) }

// prepare checks all that can be checked before any work.
func (s Session) prepare() (command, error) {
	info := s.Source.Info()
	prepared := command{givenName: s.Name}
	prepared.Session = ingest.Session{
		Source:    s.Source,
		Name:      cmp.Or(s.Name, info.Name),
		Settings:  s.Settings,
		Epochs:    s.Epochs,
		Interrupt: s.Interrupt,
		Lines:     s.Lines,
		Speed:     s.Speed,
		Snapshots: s.Snapshots,
		Shards:    s.Shards,
	}
	if info.Live || s.Speed != 0 {
		prepared.Snapshots = cmp.Or(s.Snapshots, DefaultSnapshots)
	}
	if err := prepared.Validate(); err != nil {
		return prepared, err
	}
	for _, path := range s.Compare {
		given, text, err := modelfile.Load(path)
		if err != nil {
			return prepared, err
		}
		if slices.Contains(prepared.compared, given.Family) {
			return prepared, fault.Input("--compare: %s is a second %s model; give one of each family",
				path, given.Family)
		}
		prepared.compared = append(prepared.compared, given.Family)
		prepared.Models = append(prepared.Models, schemas.Compared{Name: filepath.Base(path), Text: prose.Pieces(text)})
	}
	prepared.Settings = withoutModels(s.Settings, prepared.compared)
	return prepared, nil
}

// check fails now if the tables could not be written later.
func (o Output) check(session string, live bool) error {
	if o.Dir == "" {
		return fault.Input("--out is needed: give the folder for the results")
	}
	writer, err := tables.Begin(o.Dir, session, tables.Options{Overwrite: o.Overwrite})
	writer.Discard()
	if err == nil && live {
		return outdir.CheckArchiveVacant(o.Dir, session, o.Overwrite)
	}
	return err
}
