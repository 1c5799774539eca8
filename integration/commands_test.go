package integration

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"kappa/internal/testkit"
	"kappa/tables"
)

func read(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(testkit.Path(t, path))
	testkit.Must(t, err)
	return string(content)
}

func TestTheREADMECommandPrintsWhatTheREADMEShows(t *testing.T) {
	readme := read(t, "README.md")
	testkit.Mentions(t, readme, "go run ./cmd/kappa run testdata/example.csv --out out\n")
	dir := t.TempDir()
	p := start(t, nil, binary("kappa"), "run", example(t), "--out", dir)
	summary := p.expect(t, 0)
	_, excerpt, _ := strings.Cut(readme, "```text\n")
	excerpt, _, _ = strings.Cut(excerpt, "```")
	lines := strings.FieldsFunc(excerpt, func(r rune) bool { return r == '\n' })
	testkit.Mentions(t, summary, testkit.NotEmpty(t, lines)...)
	if p.stderr.String() != "" || kappa(t, "show", dir) != summary {
		t.Errorf("show differs from run, or stderr is not empty: %s", &p.stderr)
	}
}

func TestInspect(t *testing.T) {
	got := start(t, strings.NewReader("unit,time\nc10,2.5\nc2,0.000933333\nc2,1\n"), binary("kappa"), "inspect",
		"-").expect(t, 0)
	testkit.Mentions(t, got, "Format:   text", "Units:    2", "Spikes:   3", "0.000933333s to 2.5s",
		"Times are seconds", "c2    2       -\nc10   1")
}

func TestLabelsStayTextInCSVAndOnTheTerminal(t *testing.T) {
	dir := t.TempDir()
	kappa(t, "run", testkit.WriteFile(t, dir, "a.csv", "unit,time\n=1+1,0.1\n-1,0.2\n\x1b[2J,0.3\n"), "--out", dir,
		"--session", "../x")
	units := rows(t, dir, "units")
	if got := fmt.Sprint(units[1]["unit"], " ", units[2]["unit"]); got != "-1 '=1+1" {
		t.Errorf("labels in CSV: %s", got)
	}
	if shown := kappa(t, "show", dir) + kappa(t, "show", dir, "units"); strings.Contains(shown, "\x1b") ||
		!strings.Contains(shown, `\x1b[2J`) {
		t.Errorf("the escape is not shown as text:\n%q", shown)
	}
	kappa(t, "run", example(t), "--out", dir, "--models", "none")
	if ledgers := rows(t, dir, "ledger"); len(ledgers) != 2 || ledgers[0]["session"] != "../x" ||
		ledgers[1]["session"] != "example" {
		t.Errorf("ledgers of two sessions: %v", ledgers)
	}
	testkit.Mentions(t, kappa(t, "show", dir, "triplets", "--session", "example"), "The first 40 of 816 rows")
}

// deadURL is the address of a server that has just gone away.
func deadURL(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testkit.Must(t, err)
	testkit.Must(t, listener.Close())
	return "nats://" + listener.Addr().String()
}

func TestFailuresGiveOneClearMessageAndNoTables(t *testing.T) {
	inputs, results := t.TempDir(), t.TempDir()
	kappa(t, "run", example(t), "--out", results, "--models", "none")
	words := map[string]string{
		"EXAMPLE": example(t), "RESULTS": results, "DEAD": deadURL(t),
		"EMPTY":  testkit.WriteFile(t, inputs, "empty.csv", ""),
		"CUT":    testkit.WriteFile(t, inputs, "cut.csv", read(t, "testdata/example.csv")+"n1"),
		"BROKEN": testkit.WriteFile(t, inputs, "broken.parquet", "PAR1 and then nothing"),
		"BARRED": filepath.Join(inputs, "empty.csv", "out"),
	}
	for _, c := range []struct {
		line   string
		code   int
		phrase string
	}{
		{"kappa", 2, "command is missing"},
		{"kappa fly", 2, `unknown command "fly"`},
		{"kappa run --out OUT", 2, "SOURCE"},
		{"kappa run EXAMPLE", 2, "--out"},
		{"kappa run missing.csv --out OUT", 2, "missing.csv"},
		{"kappa run EMPTY --out OUT", 2, "empty.csv"},
		{"kappa run - --out OUT", 2, "no spikes"},
		{"kappa run CUT --out OUT", 2, "cut.csv, line 22305"},
		{"kappa run BROKEN --out OUT", 2, "broken.parquet"},
		{"kappa run EXAMPLE --out OUT --colour", 2, "--colour"},
		{"kappa run EXAMPLE --out OUT --bin 20", 2, "such as 500us"},
		{"kappa run EXAMPLE --out OUT --bin 0s", 2, "--bin"},
		{"kappa run EXAMPLE --out OUT --bin 5ms,5ms", 2, "twice"},
		{"kappa run EXAMPLE --out OUT --start 5s --stop 1s", 2, "--stop"},
		{"kappa run EXAMPLE --out OUT --start 9000s", 2, "no whole bin"},
		{"kappa run EXAMPLE --out OUT --order 4", 2, "--order"},
		{"kappa run EXAMPLE --out OUT --triplets some", 2, "--triplets"},
		{"kappa run EXAMPLE --out OUT --drift-window 2", 2, "--drift-window"},
		{"kappa run EXAMPLE --out OUT --models ising", 2, "--models"},
		{"kappa run EXAMPLE --out OUT --models none,dg", 2, "--models"},
		{"kappa run EXAMPLE --out OUT --hawkes-tau 0s", 2, "--hawkes-tau"},
		{"kappa run EXAMPLE --out OUT --memory lots", 2, "4GiB"},
		{"kappa run EXAMPLE --out OUT --sample-rate NaN", 2, "--sample-rate"},
		{"kappa run EXAMPLE --out OUT --units n1,n99", 2, "n99"},
		{"kappa run EXAMPLE --out RESULTS", 2, "--overwrite"},
		{"kappa run EXAMPLE --out BARRED", 1, "cannot write"},
		{"kappa run EXAMPLE --out OUT --nats DEAD", 1, "cannot reach"},
		{"kappa inspect missing.csv", 2, "missing.csv"},
		{"kappa show OUT", 2, "no results"},
		{"kappa show RESULTS quads", 2, "triplets"},
		{"kappa show RESULTS --csv", 2, "needs a table"},
		{"ingest EXAMPLE --nats DEAD", 1, "cannot reach"},
		{"binner --nats DEAD", 1, "cannot reach"},
		{"estimator extra --nats DEAD", 2, "unexpected argument"},
		{"reporter --nats DEAD", 2, "--out"},
		{"reporter --nats DEAD --out BARRED", 1, "cannot write"},
	} {
		t.Run(c.line, func(t *testing.T) {
			words["OUT"] = filepath.Join(t.TempDir(), "out")
			args := strings.Fields(c.line)
			for i, arg := range args {
				if value, known := words[arg]; known {
					args[i] = value
				}
			}
			checkFailure(t, start(t, nil, binary(args[0]), args[1:]...), c.code, c.phrase, words["OUT"])
		})
	}
}

func checkFailure(t *testing.T, p *process, code int, phrase, out string) {
	t.Helper()
	stdout := p.expect(t, code)
	testkit.Mentions(t, p.stderr.String(), phrase)
	if left, _ := os.ReadDir(out); len(left) > 0 || stdout != "" || strings.Count(p.stderr.String(), "\n") != 1 {
		t.Errorf("left %v, printed %q and %q", left, stdout, &p.stderr)
	}
}

func TestTheTablesOfEachReleaseStillOpen(t *testing.T) {
	for _, release := range []string{"testdata/format-v1", "testdata/format-v2"} {
		dir := testkit.Path(t, release+"/tables")
		for _, table := range tables.Names() {
			if _, err := os.Stat(filepath.Join(dir, table)); err != nil {
				continue // a later table
			}
			if got := kappa(t, "show", dir, table, "--csv"); got != read(t, release+"/csv/"+table+".csv") {
				t.Errorf("%s of %s reads as:\n%s", table, release, got)
			}
		}
		testkit.Mentions(t, kappa(t, "show", dir), "n3, n7, n11")
	}
}

func TestAnArchiveAndModelFilesOfFormatVersion1StillOpen(t *testing.T) {
	flags := []string{"--start", "0s", "--stop", "60s", "--units", "n3,n7,n11,n14"}
	want := analyse(t, append(flags, example(t))...)
	sameTables(t, analyse(t, append(flags, testkit.Path(t, "testdata/format-v1/archive"))...), want, "ledger", "epochs")

	paths, err := filepath.Glob(filepath.Join(testkit.Path(t, "testdata/format-v1/models"), "*.toml"))
	testkit.Must(t, err)
	for _, path := range testkit.NotEmpty(t, paths) {
		dir := t.TempDir()
		kappa(t, "run", path, "--duration", "10s", "--models", "none", "--out", dir)
		if got := rows(t, dir, "units"); len(got) != 4 || got[0]["unit"] != "n3" {
			t.Errorf("%s simulates the units %v", path, got)
		}
	}
}
