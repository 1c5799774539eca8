package pipeline_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"testing"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"kappa/internal/testkit"
	"kappa/pipeline"
	"kappa/pipeline/internal/natstest"
	"kappa/schemas"
	"kappa/spike"
)

// serveAll starts the three services, and returns a function that stops them.
func serveAll(t *testing.T, service pipeline.Service, dir string) (stop func() error) {
	ctx, cancel := context.WithCancel(t.Context())
	var group errgroup.Group
	group.Go(func() error { return pipeline.ServeBinner(ctx, service) })
	group.Go(func() error { return pipeline.ServeEstimator(ctx, service) })
	group.Go(func() error { return pipeline.ServeReporter(ctx, pipeline.Output{Dir: dir}, service) })
	return func() error {
		cancel()
		return group.Wait()
	}
}

// failing sends for a while, and then breaks.
func failing() script {
	var batches [][]spike.Time
	for b := range spike.Time(100) {
		batches = append(batches, []spike.Time{b * 50 * ms})
	}
	src := oneUnit(batches...)
	src.end = func(context.Context) error { return errors.New("the cable came out") }
	return src
}

func TestServicesOutliveBadSessionsAndStrayBytes(t *testing.T) {
	dir, written := t.TempDir(), make(chan string)
	service := pipeline.Service{
		NATS:    natstest.Start(t, natstest.Options(t)).ClientURL(),
		Written: func(name string) { written <- name },
	}
	publish := func(name string, src spike.Source) error {
		_, err := pipeline.Ingest(
			t.Context(),
			pipeline.Session{Source: src, Name: name, Settings: schemas.DefaultSettings()},
			service,
		)
		return err
	}
	good := text(t, structured().CSV())
	testkit.Must(t, publish("early", good)) // before any service runs
	taken := pipeline.Session{Source: oneUnit([]spike.Time{0, second}), Name: "taken", Settings: withoutModels()}
	_, err := pipeline.Run(t.Context(), taken, pipeline.Output{Dir: dir}, pipeline.Options{})
	testkit.Must(t, err)
	testkit.Must(t, publish("taken", taken.Source)) // with no reporter to ask; it refuses the name later

	conn, err := nats.Connect(service.NATS)
	testkit.Must(t, err)
	defer conn.Close()
	testkit.Must(t, conn.Publish("kappa.spikes.shared.stray", []byte("hello")))
	stop := serveAll(t, service, dir)
	if name := <-written; name != "early" {
		t.Errorf("%q was written", name)
	}

	testkit.Mentions(t, fmt.Sprint(publish("broken", failing())), "the cable came out")
	testkit.Mentions(t, fmt.Sprint(publish("early", good)), "already holds results")
	testkit.Must(t, publish(sessionName, good))
	if name := <-written; name != sessionName {
		t.Errorf("%q was written", name)
	}
	testkit.Must(t, stop())
	checkSameResults(t, dir, run(t, good, schemas.DefaultSettings()))
}

func TestAFailureReachesTheReporterWithItsCause(t *testing.T) {
	dir := t.TempDir()
	service := pipeline.Service{NATS: natstest.Start(t, natstest.Options(t)).ClientURL(), Once: true}
	outcomes := make(chan error)
	go func() { outcomes <- pipeline.ServeBinner(t.Context(), service) }()
	go func() { outcomes <- pipeline.ServeEstimator(t.Context(), service) }()
	go func() { outcomes <- pipeline.ServeReporter(t.Context(), pipeline.Output{Dir: dir}, service) }()
	go func() {
		_, err := pipeline.Ingest(
			t.Context(),
			pipeline.Session{Source: failing(), Settings: schemas.DefaultSettings()},
			service,
		)
		outcomes <- err
	}()
	for range 4 {
		testkit.Mentions(t, fmt.Sprint(<-outcomes), "the cable came out")
	}
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("left behind %v", left)
	}
}
