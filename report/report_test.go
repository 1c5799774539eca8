package report

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"kappa/internal/testkit"
	"kappa/schemas"
	"kappa/tables"
)

const testSession = "s"

// writeSession makes the tables of a run at so many bin widths, in so many conditions. Only the first scope has
// pairs, whose units are correlated if they have the same remainder by 4.
func writeSession(t testing.TB, units, widths, conditions int) string {
	dir := t.TempDir()
	writer, err := tables.Begin(dir, testSession, tables.Options{})
	testkit.Must(t, err)
	write := func(rows schemas.Rows) { testkit.Must(t, writer.Write(rows)) }
	settings := schemas.DefaultSettings()
	settings.Bins = nil
	for w := range widths {
		width := time.Duration(w+1) * time.Millisecond
		settings.Bins = append(settings.Bins, width)
		for c := range conditions + 1 {
			scope := schemas.Scope{BinNS: int64(width), Segment: schemas.SegmentAll}
			if c > 0 {
				scope.Segment = fmt.Sprint("condition ", c)
			}
			write(schemas.RowsOf(schemas.Population{Scope: scope, Bins: 1000, TripletsTested: 1, K1: new(1.0)}))
		}
	}
	first := schemas.Scope{BinNS: int64(time.Millisecond), Segment: schemas.SegmentAll}
	for i := range units {
		write(schemas.RowsOf(schemas.Unit{
			Scope: first, Unit: strconv.Itoa(i), Name: new(fmt.Sprint("</script><!--", i)), Spikes: 10,
			DepthUM: new(float64(-i)), Region: new(fmt.Sprint("area", i%2)),
		}))
		var pairs []schemas.Pair
		for j := i; j < units; j++ {
			pair := schemas.Pair{Scope: first, UnitI: strconv.Itoa(i), UnitJ: strconv.Itoa(j), Correlation: new(0.0)}
			if i%4 == j%4 {
				pair.Correlation, pair.Q = new(0.1), new(0.01)
			}
			pairs = append(pairs, pair)
		}
		write(schemas.RowsOf(pairs...))
	}
	text, err := json.Marshal(settings)
	testkit.Must(t, err)
	write(schemas.RowsOf(schemas.Session{Units: int64(units), Settings: string(text)}))
	testkit.Must(t, writer.Commit(settings, false))
	return dir
}

func pageOf(t *testing.T, dir string) (text string, data scriptData) {
	content, err := os.ReadFile(filepath.Join(dir, File))
	testkit.Must(t, err)
	embedded := regexp.MustCompile(`(?s)id="data">(.*?)</script>`).FindSubmatch(content)
	testkit.Must(t, json.Unmarshal(embedded[1], &data))
	return string(content), data
}

func TestUnitsCanBeOrderedAndTheirNamesStayText(t *testing.T) {
	dir := writeSession(t, 8, 1, 0)
	testkit.Must(t, Write(dir, testSession))
	text, data := pageOf(t, dir)
	hasMarkup := strings.Count(text, "</script>") != 2 || strings.Contains(text, "<!--")
	if hasMarkup || data.Units[3].Name != "</script><!--3" {
		t.Errorf("a name became markup, or was changed to %q", data.Units[3].Name)
	}
	var got []string
	for _, order := range data.Orders {
		got = append(got, fmt.Sprint(order.Name, order.Places))
	}
	want := []string{
		"label[0 1 2 3 4 5 6 7]", "depth[7 6 5 4 3 2 1 0]", "region[6 4 2 0 7 5 3 1]", "cluster[0 4 1 5 2 6 3 7]",
	}
	if !slices.Equal(got, want) {
		t.Errorf("the orders are %q, want %q", got, want)
	}
}

func TestTheLargestSessionsGiveAPageOfBoundedSize(t *testing.T) {
	const widths, conditions = 16, 256
	dir := writeSession(t, 1000, widths, conditions)
	testkit.Must(t, Write(dir, testSession))
	text, _ := pageOf(t, dir)
	if scopes := strings.Count(text, `class="scope"`); len(text) > pageBytes || scopes != widths*(conditions+1) {
		t.Errorf("the page has %d bytes, and %d choices of width and condition", len(text), scopes)
	}
}

func TestAPageOpensAtTheScopeThatIsAskedFor(t *testing.T) {
	dir := writeSession(t, 3, 2, 40)
	testkit.Must(t, WriteOpeningAt(dir, testSession, 2*time.Millisecond, "condition 40"))
	text, _ := pageOf(t, dir)
	testkit.Mentions(t, text, " open><summary>Bins of 2 ms, condition 40</summary>\n<div class=\"answer\">")

	err := WriteOpeningAt(dir, testSession, 3*time.Millisecond, "")
	testkit.Mentions(t, fmt.Sprint(err), "bins of 3ms", "--bin among 1ms, 2ms", "condition 1")
}

func TestTablesOfFormat1AreDrawn(t *testing.T) {
	dir := t.TempDir()
	testkit.Must(t, os.CopyFS(dir, os.DirFS(testkit.Path(t, "testdata/format-v1/tables"))))
	sessions, err := tables.Sessions(dir)
	testkit.Must(t, err)
	testkit.Must(t, Write(dir, sessions[0]))
	text, _ := pageOf(t, dir)
	testkit.Mentions(t, text, "There is structure beyond pairs", "<td>n3, n7, n11</td>", "No evidence was kept",
		"Correlation of each pair")
}

func TestTheMethodsSayWhatWasRemoved(t *testing.T) {
	var p paragraph
	p.describeCleaning(schemas.DefaultSettings())
	p.describeCleaning(schemas.Settings{DropArtefacts: true})
	if len(p.sentences) != 1 || !strings.Contains(p.sentences[0], "removed as copies or artefacts") {
		t.Errorf("the defaults and --drop-artefacts give %q", p.sentences)
	}
}

func BenchmarkWrite(b *testing.B) {
	for _, units := range []int{400, 1000} {
		dir := writeSession(b, units, 1, 0)
		b.Run(fmt.Sprint(units, " units"), func(b *testing.B) {
			for b.Loop() {
				testkit.Must(b, Write(dir, testSession))
			}
		})
	}
}
