package integration

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"kappa/internal/outdir"
	"kappa/internal/testkit"
	"kappa/schemas"
	"kappa/tables"
)

const hostileCondition = "</td><img src=y>"

func TestTheReportIsExploredOfflineAndKeepsNamesAsText(t *testing.T) {
	t.Parallel()
	parent := t.TempDir()
	dir := filepath.Join(parent, "out")
	epochs := epochsFile(t, "0,100,"+hostileCondition+"\n100,200,../../b\n")
	kappa(t, "run", example(t), "--out", dir, "--models", "none")
	kappa(t, "run", hostileExample(t), "--out", dir, "--session", hostile, "--epochs", epochs,
		"--bin", "20ms,5ms", "--max-lag", "5ms", "--models", "gtas,hawkes")
	path := filepath.Join(dir, outdir.OwnReport(hostile))
	first, err := os.ReadFile(path)
	testkit.Must(t, errors.Join(err, os.Remove(path)))
	kappa(t, "report", dir, "--session", hostile)
	if again, _ := os.ReadFile(path); string(again) != string(first) {
		t.Error("the report differs when it is drawn again")
	}
	if entries, _ := os.ReadDir(parent); len(entries) != 1 {
		t.Errorf("beside the results there is %v", entries)
	}

	path = testkit.WriteFile(t, dir, "page.html", string(first)) // a name that needs no escapes in a URL
	b := openTab(t, "file://"+path, "file://"+path)
	testkit.Mentions(t, b.text("body"), hostile, hostileCondition, "There is structure beyond pairs",
		"Share of the structure", "Triplets", "Pairs", "Assemblies", "Links", "Activity", "Ledger", "Benjamini")
	b.followsTheHeadline()
	b.choosesTheScope()
	b.ordersAndNamesTheMatrix(dir)
	b.sortsAndFilters()
	b.savesAFigure()
	if images := b.evaluate(`document.querySelectorAll("img").length`); images != "0" || b.faults() != nil {
		t.Errorf("%s images; faults: %q", images, b.faults())
	}
	b.readsWithoutScripts(path)
}

// shown is the scope that was chosen.
const shown = ".scope:not([hidden]) "

func query(selector string) string { return "document.querySelector(" + strconv.Quote(selector) + ")" }

func (b *tab) text(selector string) string { return b.evaluate(query(selector) + ".innerText") }

func (b *tab) wants(script, want string) {
	b.t.Helper()
	if got := b.evaluate(script); got != want {
		b.t.Errorf("%s is %q, want %q", script, got, want)
	}
}

// press gives an element the focus, and types into it.
func (b *tab) press(selector, keys string) {
	b.evaluate(query(selector) + ".focus(); 0")
	b.do(chromedp.KeyEvent(keys))
}

// pointAt returns a place in an element, which is given as shares of its width and height.
func (b *tab) pointAt(selector string, across, down float64) (x, y float64) {
	place := b.evaluate(fmt.Sprintf(`{
		const target = %s;
		target.scrollIntoView({block: "center"});
		const box = target.getBoundingClientRect();
		(box.left + %g * box.width) + " " + (box.top + %g * box.height);
	}`, query(selector), across, down))
	_, err := fmt.Sscan(place, &x, &y)
	testkit.Must(b.t, err)
	return x, y
}

func (b *tab) followsTheHeadline() {
	b.do(chromedp.MouseClickXY(b.pointAt(".leads a", 0.1, 0.2)))
	b.wants(query("#view")+".open", "true")
	testkit.Mentions(b.t, b.text("#view"), "Triplet ", "q specific", "Count per 1 ms", "Count per 0.1 ms",
		"Spikes around", "Events over the recording", "Events by condition")
	b.do(chromedp.KeyEvent(kb.Escape))
	b.wants(query("#view")+".open", "false")
}

func (b *tab) choosesTheScope() {
	b.press("#width", kb.ArrowDown)
	testkit.Mentions(b.t, b.text(shown+"[data-section=pairs]"), "bins of 5 ms")
	b.press("#segment", kb.ArrowDown)
	condition := b.evaluate(query("#segment") + ".value")
	b.wants(query(shown+"summary")+".textContent", "Bins of 5 ms, "+condition)
	if condition != hostileCondition && condition != "../../b" {
		b.t.Errorf("the first condition is %q", condition)
	}
	b.wants(`document.querySelectorAll(".scope:not([hidden])").length`, "1")
	b.press("#segment", kb.ArrowUp)
	b.press("#width", kb.ArrowUp)
}

// ordersAndNamesTheMatrix clusters the assembly's units together, and reads their correlation off the matrix.
func (b *tab) ordersAndNamesTheMatrix(dir string) {
	const matrix, units = shown + "[data-name=correlations] ", 16
	picture := query(matrix+"[data-cells]") + `.getAttribute("href")`
	before := b.evaluate(picture)
	b.press("#order", kb.End)
	b.wants(picture+" === "+strconv.Quote(before), "false")
	b.wants(query("[data-name=raster] [data-unit-axis]")+".textContent", "Unit, by cluster")

	ticks := fmt.Sprintf(`[...document.querySelectorAll(%q)].map(tick => tick.textContent).join("\n")`,
		matrix+"[data-place]")
	names := strings.Split(b.evaluate(ticks), "\n")[:units]
	row, column := slices.Index(names, "n11"), slices.Index(names, "n14")
	if row < 0 || column < 0 || max(row-column, column-row) > 3 {
		b.t.Fatalf("the assembly is not together in %q", names)
	}
	b.do(chromedp.MouseClickXY(b.pointAt(matrix+"[data-cells]", (float64(column)+0.5)/units, (float64(row)+0.5)/units)))
	testkit.Mentions(b.t, b.text("#view h3"), "Pair n11, n14")
	b.do(chromedp.KeyEvent(kb.Escape))

	x, y := b.pointAt(matrix+"[data-cells]", (float64(column)+0.5)/units, (float64(row)+0.5)/units)
	b.do(chromedp.MouseEvent("mouseMoved", x, y))
	tip := b.evaluate(query("#tip") + ".textContent")
	testkit.Mentions(b.t, tip, "n11 (", "n14 (")
	_, value, _ := strings.Cut(tip, "Correlation: ")
	got, _ := strconv.ParseFloat(value, 64)
	pairs, err := tables.Read[schemas.Pair](dir, hostile)
	testkit.Must(b.t, err)
	want := *pairs[slices.IndexFunc(pairs, func(p schemas.Pair) bool {
		return p.UnitI == "n11" && p.UnitJ == "n14"
	})].Correlation
	if math.Abs(got-want) > 0.005*want {
		b.t.Errorf("the pointer shows %q, and the table has %g", tip, want)
	}
}

func (b *tab) sortsAndFilters() {
	b.press("#units th:last-child button", kb.Enter)
	b.wants(`[...document.querySelectorAll("#units td:last-child")].map(cell => Number(cell.textContent))
		.every((value, row, all) => row === 0 || value >= all[row - 1])`, "true")
	b.press("#units input", "n1")
	b.wants(`[...document.querySelectorAll("#units tbody tr:not([hidden])")]
		.map(row => row.cells[0].textContent).join()`, "n1")
}

// savesAFigure checks that the file is valid XML, in spite of the labels in it.
func (b *tab) savesAFigure() {
	b.evaluate(`window.saved = null;
		window.Blob = class { constructor(parts) { saved = parts[0]; } };
		URL.createObjectURL = () => "";
		HTMLAnchorElement.prototype.click = () => {}; 0`)
	b.press("[data-name=correlations] button", kb.Enter)
	b.wants(`{
		const file = new DOMParser().parseFromString(saved, "image/svg+xml");
		[file.documentElement.tagName, file.querySelector("parsererror")].join();
	}`, "svg,")
}

func (b *tab) readsWithoutScripts(path string) {
	b.do(chromedp.Navigate("about:blank"))
	disabled := emulation.SetScriptExecutionDisabledParams{Value: true}
	_, err := chromedp.Call(b.ctx, emulation.SetScriptExecutionDisabled, disabled)
	testkit.Must(b.t, err)
	b.do(chromedp.Navigate("file://" + path))
	b.wants(`document.body.className`, "")
	testkit.Mentions(b.t, b.text("body"), "There is structure beyond pairs", "Share of the structure", "Bins of 5 ms")
	b.press(".leads a", kb.Enter)
	testkit.Mentions(b.t, b.text("body"), "Count per 0.1 ms")
}
