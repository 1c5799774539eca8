package integration

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"kappa/internal/outdir"
	"kappa/internal/testkit"
	"kappa/tables"
)

// quick keeps the sessions of these tests cheap.
var quick = []string{"--models", "none", "--order", "2"}

// sessionFile writes 10 s of the units a, b and c, of which a and b share half of their spikes. It returns the
// counts in bins of 20 ms too.
func sessionFile(t *testing.T, path string, seed uint64) (counts [3][]float64) {
	t.Helper()
	random := rand.New(rand.NewPCG(seed, 1))
	text := "unit,time_ms\n"
	for bin := range 500 {
		shared := random.IntN(5) == 0 || bin == 0 || bin == 499
		for u, label := range []string{"a", "b", "c"} {
			counts[u] = append(counts[u], 0)
			if u < 2 && shared || random.IntN(5) == 0 {
				counts[u][bin] = 1
				text += fmt.Sprintf("%s,%.3f\n", label, 20*float64(bin)+19*random.Float64())
			}
		}
	}
	testkit.Must(t, os.MkdirAll(filepath.Dir(path), 0o777))
	testkit.WriteFile(t, filepath.Dir(path), filepath.Base(path), text)
	return counts
}

func runStudy(t *testing.T, code int, args ...string) (stdout, stderr string) {
	t.Helper()
	p := start(t, nil, binary("kappa"), slices.Concat([]string{"run"}, quick, args)...)
	return p.expect(t, code), p.stderr.String()
}

// alone analyses one session, and returns its folder.
func alone(t *testing.T, args ...string) string {
	t.Helper()
	out := t.TempDir()
	runStudy(t, 0, append(args, "--out", out)...)
	return out
}

func checkSessions(t *testing.T, dir string, want ...string) {
	t.Helper()
	if got, err := tables.Sessions(dir); err != nil || !slices.Equal(got, want) {
		t.Fatalf("the sessions are %q, want %q; error %v", got, want, err)
	}
}

func pageOf(t *testing.T, dir, name string) string {
	t.Helper()
	page, err := os.ReadFile(filepath.Join(dir, name))
	testkit.Must(t, err)
	return string(page)
}

func TestAStudyGoesOnPastABadFileAndRepeatsNothing(t *testing.T) {
	t.Parallel()
	data, out := t.TempDir(), t.TempDir()
	first := filepath.Join(data, "m1", "day1", "spikes.csv")
	second := filepath.Join(data, "m1", "day2", "spikes.csv")
	later := filepath.Join(data, "m2", "day1", "spikes.csv")
	sessionFile(t, first, 1)
	sessionFile(t, second, 2)
	bad := testkit.WriteFile(t, data, "bad.csv", "unit,time\na,soon\n")

	printed, complaint := runStudy(t, 2, first, bad, second, "--out", out)
	testkit.Mentions(t, complaint, "bad.csv, line 2", "1 of 3 sessions failed: bad")
	testkit.Mentions(t, printed, "2 sessions", "day2-spikes")
	checkSessions(t, out, "day1-spikes", "day2-spikes")
	sameTables(t, out, alone(t, first))

	marker := filepath.Join(outdir.SessionDir(out, "sessions", "day1-spikes"), "part-0.parquet")
	before, err := os.Stat(marker)
	testkit.Must(t, err)
	sessionFile(t, later, 3)
	printed, _ = runStudy(t, 0, first, second, later, "--out", out)
	testkit.Mentions(t, printed, "Skipped 2")
	checkSessions(t, out, "day1-spikes", "day2-spikes", "m2-day1-spikes")
	if after, err := os.Stat(marker); err != nil || !os.SameFile(before, after) {
		t.Errorf("a finished session was written again; error %v", err)
	}

	sessionFile(t, second, 4)
	_, complaint = runStudy(t, 2, first, second, "--out", out)
	testkit.Mentions(t, complaint, "1 of 2 sessions failed: day2-spikes", "--overwrite")
	epochs := testkit.WriteFile(t, data, "epochs.csv", "start,stop\n0,5\n")
	for _, change := range [][]string{{"--bin", "10ms"}, {"--epochs", epochs}, {"--time-unit", "us"}} {
		_, complaint = runStudy(t, 2, append(change, first, later, "--out", out)...)
		testkit.Mentions(t, complaint, "2 of 2 sessions failed", "--overwrite")
	}
	runStudy(t, 0, first, second, "--out", out, "--overwrite")
}

func TestEachWellIsASessionOverThePlatesSpan(t *testing.T) {
	t.Parallel()
	plate := "Investigator,,Time (s),Electrode,Amplitude (mV)\n"
	for spike := range 100 {
		plate += fmt.Sprintf(",,%.2f,A1_1%d,1\n", 0.09+0.1*float64(spike), spike%2)
	}
	for spike := range 50 { // a burst of 1 s
		plate += fmt.Sprintf(",,%.3f,E5_11,1\n", 4.001+0.02*float64(spike))
	}
	path := testkit.WriteFile(t, t.TempDir(), "plate.csv", plate)
	out := t.TempDir()
	runStudy(t, 0, path, "--each", "well", "--out", out)
	checkSessions(t, out, "plate-A1", "plate-E5")
	well := alone(t, path, "--well", "E5")
	// The plate's spikes lie in the bins from 0.08 s to 10 s.
	for _, units := range [][]map[string]string{rows(t, out, "units")[2:], rows(t, well, "units")} {
		if len(units) != 1 || !strings.HasPrefix(units[0]["rate_hz"], fmt.Sprintf("%.5f", 50/9.92)) {
			t.Errorf("the well E5 has the units %v", units)
		}
	}
	if notes := kappa(t, "show", out, "notes", "--csv"); strings.Contains(notes, "analysed as one") {
		t.Errorf("the wells are warned of as mixed:\n%s", notes)
	}
	_, complaint := runStudy(t, 2, example(t), "--each", "region", "--out", filepath.Join(out, "none"))
	testkit.Mentions(t, complaint, "--unit-info")
}

func TestFactsReachTheTablesAndTheComparisonAsText(t *testing.T) {
	t.Parallel()
	data, out := t.TempDir(), t.TempDir()
	counts := sessionFile(t, filepath.Join(data, "01.csv"), 1)
	sessionFile(t, filepath.Join(data, "1.csv"), 2)
	const drug, column = "<img src=x>", `dose "x'); --`
	facts := testkit.WriteFile(t, data, "facts.tsv",
		"file\ttreatment\t\"dose \"\"x'); --\"\n01.csv\t"+drug+"\t1.10\n1\tsaline\t1.1\nlost.csv\tsaline\t\n")
	_, log := runStudy(t, 0, filepath.Join(data, "01.csv"), filepath.Join(data, "1.csv"),
		"--facts", facts, "--out", out)
	testkit.Mentions(t, log, "match no session", "lost.csv", "one number")

	stored := kappa(t, "show", out, "facts", "--csv")
	testkit.Mentions(t, stored, "treatment,"+drug+",01\n", "treatment,saline,1\n", ",1.10,01\n", ",1.1,1\n")
	page := pageOf(t, out, "report.html")
	testkit.Mentions(t, page, "By treatment", "&lt;img src=x&gt;", `href="report-01.html"`, `href="report-1.html"`)
	if strings.Contains(page, "<img") {
		t.Error("a fact is markup in the comparison")
	}
	testkit.Mentions(t, pageOf(t, out, "report-01.html"), "<h1>01</h1>")

	var covariances, deviations, spikes float64
	for i := range counts {
		spikes += 500 * stat.Mean(counts[i], nil)
		for j := range i {
			covariances += stat.Covariance(counts[i], counts[j], nil)
			deviations += stat.StdDev(counts[i], nil) * stat.StdDev(counts[j], nil)
		}
	}
	testkit.Mentions(t, page, fmt.Sprintf(`>%.3g</td><td class="n">%.3g<`, spikes/3/10, covariances/deviations))

	t.Run("in DuckDB", func(t *testing.T) {
		got := testkit.Python(t)("integration/python/read_facts.py", filepath.Join(out, tables.ViewsFile), column)
		testkit.Mentions(t, got, "01 "+drug+" 1.10\n1 saline 1.1\n")
	})
}

func TestTheServicesShareOutAStudy(t *testing.T) {
	t.Parallel()
	url, data, out := startServer(t), t.TempDir(), t.TempDir()
	first, second := filepath.Join(data, "a.csv"), filepath.Join(data, "b.csv")
	sessionFile(t, first, 1)
	sessionFile(t, second, 2)
	own := t.TempDir()
	_, log := runStudy(t, 0, first, second, "--nats", url, "--out", own)
	testkit.Mentions(t, log, "this process does the work")

	var reporter *process
	for _, service := range [][]string{{"binner"}, {"estimator"}, {"reporter", "--out", out}} {
		reporter = start(t, nil, binary(service[0]), append(service[1:], "--nats", url)...)
		reporter.await(t, "ready", 1)
	}
	runStudy(t, 0, first, second, "--nats", url, "--out", out)
	checkSessions(t, out, "a", "b")
	sameTables(t, out, own)
	eventually(t, "the reporter's summary", func() bool {
		return strings.Contains(reporter.stdout.String(), "Session b")
	})
	testkit.Mentions(t, pageOf(t, out, "report.html"), "<h1>2 sessions</h1>")
}

func TestUnitsAreChosenByTheNamesThatTheSummaryPrints(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	path := filepath.Join(dir, "spikes.csv")
	sessionFile(t, path, 1)
	info := testkit.WriteFile(t, dir, "units.csv", "unit,name\na,pyr1\nb,pyr2\nc,int1\n")
	out := alone(t, path, "--unit-info", info, "--units", "pyr2,c")
	pairs := kappa(t, "show", out, "pairs", "--unit", "int1,pyr2", "--columns", "unit_i,unit_j", "--csv")
	if pairs != "unit_i,unit_j\nb,c\n" {
		t.Errorf("the pair of int1 and pyr2 is %q", pairs)
	}
	refused := start(t, nil, binary("kappa"), "show", out, "pairs", "--unit", "pyr1")
	refused.expect(t, 2)
	testkit.Mentions(t, refused.stderr.String(), `no unit "pyr1"`, "int1, pyr2")
	_, complaint := runStudy(t, 2, path, "--unit-info", info, "--units", "pyr3", "--out", t.TempDir())
	testkit.Mentions(t, complaint, `no unit "pyr3"`)
}
