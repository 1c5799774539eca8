package integration

import (
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"kappa/internal/archive"
	"kappa/internal/outdir"
	"kappa/internal/testkit"
	"kappa/schemas"
	"kappa/spike"
	"kappa/tables"
)

type sentSpike struct {
	label string
	time  spike.Time
}

// archivedRows reads an archive as any program would, with nothing left out.
func archivedRows(t *testing.T, dir string) (all []archive.Row) {
	t.Helper()
	parts, err := filepath.Glob(filepath.Join(outdir.ArchiveDir(dir, "s"), "*.parquet"))
	testkit.Must(t, err)
	for _, part := range parts {
		some, err := parquet.ReadFile[archive.Row](part)
		testkit.Must(t, err)
		all = append(all, some...)
	}
	return all
}

// checkArchived requires each spike as often as it was sent, with the time that it was sent with.
func checkArchived(t *testing.T, dir string, sent map[sentSpike]int) {
	t.Helper()
	archived := map[sentSpike]int{}
	for _, row := range archivedRows(t, dir) {
		archived[sentSpike{row.Unit, spike.Time(row.RigTimeNS)}]++
	}
	for s, count := range sent {
		if archived[s] != count {
			t.Fatalf("%v was sent %d times, and is archived %d times", s, count, archived[s])
		}
	}
	if len(archived) != len(sent) {
		t.Fatalf("%d different spikes were sent, and %d are archived", len(sent), len(archived))
	}
}

func ledgersOf(t *testing.T, dir string) []schemas.Ledger {
	t.Helper()
	ledgers, err := tables.Read[schemas.Ledger](dir, "s")
	testkit.Must(t, err)
	return testkit.NotEmpty(t, ledgers)
}

// checkBalanced requires the ledger to account for all that was sent, just as the archive does.
func checkBalanced(t *testing.T, dir string, sent map[sentSpike]int) {
	t.Helper()
	var read, late, filtered int64
	for _, count := range sent {
		read += int64(count)
	}
	for _, row := range archivedRows(t, dir) {
		switch {
		case row.LeftOut != "":
			filtered++
		case row.Late:
			late++
		}
	}
	for _, l := range ledgersOf(t, dir) {
		if l.Read != read || l.Late != late || l.Filtered != filtered || l.Binned+l.Outside != read-late-filtered {
			t.Errorf("of %d spikes %d are late and %d left out in the archive; the ledger: %+v",
				read, late, filtered, l)
		}
	}
}

// steady returns the lines of ten units that each fire once a second, and adds them to sent.
func steady(sent map[sentSpike]int, from, to int) string {
	var text strings.Builder
	for second := from; second < to; second++ {
		for unit := range 10 {
			s := sentSpike{fmt.Sprint("u", unit), spike.Time(second*1e9 + unit*1e8 + 5e7)}
			sent[s]++
			fmt.Fprintf(&text, "%s %v\n", s.label, s.time.Seconds())
		}
		fmt.Fprintln(&text, "!clock", second+1)
	}
	return text.String()
}

func notesOf(t *testing.T, dir string) (all string) {
	t.Helper()
	for _, note := range rows(t, dir, "notes") {
		all += note["text"] + "\n"
	}
	return all
}

func TestAResumedSessionKeepsItsWarningsAndItsOffset(t *testing.T) {
	t.Parallel()
	dir, sent := t.TempDir(), map[sentSpike]int{{"u1", 5000e9}: 1}
	args := slices.Concat([]string{"run", "tcp://:0", "--out", dir, "--state", t.TempDir()}, rigFlags)
	first := start(t, nil, binary("kappa"), args...)
	conn := sender(t, first, "")
	_, _ = io.WriteString(conn, steady(sent, 0, 5)+"u1 5000\n"+steady(sent, 5, 15)+"!restart\n"+steady(sent, 0, 10))
	_, _ = io.WriteString(conn, "!clock 19\n!clock 28\n") // which ends the last part
	eventually(t, "the archive", func() bool { return len(archivedRows(t, dir)) == len(sent)+100 })
	first.kill()
	testkit.Mentions(t, kappa(t, "inspect", outdir.ArchiveDir(dir, "s")), "16s is added")

	second := start(t, nil, binary("kappa"), args...)
	_, _ = io.WriteString(sender(t, second, ""), steady(sent, 50, 60)+"!restart\n"+steady(sent, 0, 5)+"!end\n")
	second.expect(t, 0)
	testkit.Mentions(t, notesOf(t, dir), "Left out the time 5000s", "16s is added", "77s is added",
		"Kappa was restarted")
	checkArchived(t, dir, sent)
	checkBalanced(t, dir, sent)
	for _, row := range archivedRows(t, dir) {
		if row.LeftOut == "" && row.RigTimeNS > 50e9 && row.TimeNS != row.RigTimeNS+16e9 {
			t.Fatalf("the offset has changed with the resume: %+v", row)
		}
	}
	sameTables(t, analyse(t, outdir.ArchiveDir(dir, "s")), dir)
}

func TestTroubleIsToldWhileTheRigIsRecorded(t *testing.T) {
	t.Parallel()
	p, dir := attach(t, "tcp://:0", "--http", "127.0.0.1:0")
	conn, sent := sender(t, p, "tcp://:0"), map[sentSpike]int{{"u1", 95e9}: 1}
	_, _ = io.WriteString(conn, steady(sent, 0, 30)+steady(sent, 70, 100))
	now := 100
	eventually(t, "word of the pause", func() bool {
		_, _ = io.WriteString(conn, steady(sent, now, now+1))
		now++
		return strings.Contains(p.stderr.String(), "paused from 29.950s to 70.050s")
	})
	_, _ = io.WriteString(conn, fmt.Sprintf("!gap 30 70\nu1 95\n%s", steady(sent, now, now+1)))
	p.await(t, "The gap from 30s to 70s was reported after", 1)
	p.await(t, "1 spike came behind the clock", 1)

	page := regexp.MustCompile(`http://[\d.:]+/`).FindString(p.stderr.String())
	eventually(t, "the metrics", func() bool {
		_, metrics := get(t, page+"metrics", "")
		return regexp.MustCompile(`kappa_warnings_total\S+ ([3-9]|\d\d)\n`).MatchString(metrics)
	})
	_, _ = io.WriteString(conn, "!end\n")
	p.expect(t, 0)
	testkit.Mentions(t, notesOf(t, dir), "seems to pause", "The gap from 30s to 70s", "1 late spike")
	checkBalanced(t, dir, sent)
}

func TestSpikesAreArchivedThoughNoneCanBeAnalysed(t *testing.T) {
	t.Parallel()
	for cause, args := range map[string][]string{
		"--units names typo": {"tcp://:0", "--units", "typo"},
		"give labels of":     {"tcp://:0?name=" + strings.Repeat("n", 255)},
	} {
		p, dir := attach(t, args...)
		sent := map[sentSpike]int{}
		_, _ = io.WriteString(sender(t, p, ""), steady(sent, 0, 120)+"!end\n")
		p.expect(t, 2)
		testkit.Mentions(t, p.stderr.String(), "none of its spikes can be analysed", cause, "The spikes are all in")
		if archived := len(archivedRows(t, dir)); archived != len(sent) {
			t.Errorf("%s: %d of %d spikes are archived", cause, archived, len(sent))
		}
	}
}

func TestThePythonClientKeepsToTheServersPayload(t *testing.T) {
	t.Parallel()
	python, dir := testkit.Python(t), t.TempDir()
	url := startServer(t, "-c", testkit.WriteFile(t, t.TempDir(), "nats.conf", "max_payload: 65536\n"))
	services := []*process{
		start(t, nil, binary("binner"), "--once", "--nats", url),
		start(t, nil, binary("estimator"), "--once", "--nats", url),
		start(t, nil, binary("reporter"), "--once", "--nats", url, "--out", dir),
	}
	services[0].await(t, "msg=ready", 1)
	testkit.Mentions(t, python("integration/python/small_payload.py", url), "raise its max_payload")
	for _, service := range services {
		service.expect(t, 0)
	}
	if l := ledgersOf(t, dir)[0]; l.Binned != 30_000 || len(archivedRows(t, dir)) != 30_000 {
		t.Errorf("the ledger is %+v", l)
	}
}

func TestTheSecondVersionOfTheArchiveOpens(t *testing.T) {
	t.Parallel()
	dir := analyse(t, testkit.Path(t, "testdata/format-v3/archive"))
	if l := ledgersOf(t, dir)[0]; l.Binned+l.Outside != 250 || l.Late != 1 {
		t.Errorf("the ledger is %+v", l)
	}
	testkit.Mentions(t, notesOf(t, dir), "Left out the time 5000s", "16s is added")
}
