package source_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/unicode"

	"kappa/internal/testkit"
	"kappa/source"
	"kappa/spike"
)

func TestTextInManyShapesGivesTheSameSpikes(t *testing.T) {
	const plain = "unit,time\n1,0.043\n2,0.1\n1,2\n"
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(plain)
	testkit.Must(t, err)
	for name, c := range map[string]struct {
		text    string
		options source.Options
	}{
		"plain":              {text: plain},
		"unsorted":           {text: "unit,time\n1,2\n1,0.043\n2,0.1"},
		"tabs, time first":   {text: "spike_times\tcluster_id\n0.043\t1\n0.1\t2\n2\t1\n"},
		"semicolons":         {text: "Neuron;Time [s];\n1;0.043;\n;;\n2;0.1;\n1;2;\n"},
		"spaces":             {text: "  1    0.043\n  2    0.100\n  1    2.000\n"},
		"no header":          {text: "0.043,1\n0.1,2\n2,1\n"},
		"byte-order mark":    {text: "\ufeff" + plain},
		"UTF-16":             {text: utf16},
		"CRLF":               {text: strings.ReplaceAll(plain, "\n", "\r\n")},
		"CR":                 {text: strings.ReplaceAll(plain, "\n", "\r")},
		"quoted, padded":     {text: "\"unit\", \"time\"\n\"1\", 0.043\n\n 2 , 0.1\n1,\"2\"\n"},
		"pandas index":       {text: ",unitID,timeMs,amplitude\n0,1,43,7\n1,2,100,7\n2,1,2000,7\n"},
		"NumPy header":       {text: "# rig 2\n# unit time_ms\n1.000000e+00 4.3e+01\n2.000000e+00 1e2\n1.0 2e3\n"},
		"microseconds":       {text: "who,Time (µs)\n1,43000\n2,100000\n1,2000000\n"},
		"decimal commas":     {text: "unit;time\n1;0,043\n2,0;0,1\n1;2\n"},
		"quoted commas":      {text: "unit,time\n1,\"0,043\"\n2,\"0,1\"\n1,2\n"},
		"spaced commas":      {text: "1 0,043\n2 0,1\n1 2,0\n"},
		"grouped digits":     {text: "unit;time (ms)\n1;43,0\n2;100,0\n1;2.000,0\n"},
		"mark by flag":       {"unit;time (ms)\n1;43\n2;100\n1;2,000\n", source.Options{Decimal: "point"}},
		"titles":             {text: "sep=,\nRig 2; mouse 7\nExported,2024\n\n" + plain},
		"title, no header":   {text: "Spike times\n1 0.043\n2 0.1\n1 2\n"},
		"joined files":       {text: "unit,time\n1,0.043\n\ufeffunit,time\n2,0.1\n1,2\n"},
		"R's row names":      {text: "\"unit\" \"time\"\n\"1\" 1 0.043\n\"2\" 2 0.1\n\"3\" 1 2\n"},
		"legacy code page":   {text: "unit,time (\xb5s)\n1,43000\n2,100000\n1,2000000\n"},
		"unmarked UTF-16":    {text: utf16[2:]},
		"wide":               {text: "1,2\n0.043,0.1\n2,\n"},
		"wide, no header":    {text: "0.043\t0.1\n2\tNaN\n"},
		"wide, with index":   {text: "Culture 4\n;1 (ms);2 (ms);Sweep_Stop\n0;43;100;9000\n1;2000; ; \n"},
		"wide, with remarks": {text: "1,2,Remarks\nms,ms,-\n43.0,100.0,fine\n2000,,\n"},
		"wide, unsorted":     {"1,2\n2,0.1\n0.043,\n", source.Options{Format: "wide"}},
		"samples":            {"unit,sample\n1,1290\n2,3000\n1,60000\n", source.Options{SampleRate: 30000}},
		"bare samples":       {"1 1290\n2 3000\n1 60000\n", source.Options{SampleRate: 30000}},
		"unit by flag":       {"unit,time\n1,43\n2,100\n1,2000\n", source.Options{TimeUnit: "ms"}},
		"columns by name":    {"a,b,c\n0.043,x,1\n0.1,y,2\n2,z,1\n", source.Options{UnitColumn: "c", TimeColumn: "a"}},
		"columns by place":   {"0.043,9,1\n0.1,9,2\n2,9,1\n", source.Options{UnitColumn: "3", TimeColumn: "1"}},
	} {
		t.Run(name, func(t *testing.T) {
			const want = "1@0.043s 2@0.1s 1@2s"
			checkSpikes(t, testkit.WriteFile(t, t.TempDir(), "spikes.dat", c.text), c.options, want)
			c.options.Stdin = iotest.OneByteReader(strings.NewReader(c.text))
			checkSpikes(t, "-", c.options, want)
		})
	}
}

func TestLabelsStayAsWritten(t *testing.T) {
	text := "unit,time\n01,0.1\n1,0.2\n1.10,0.3\n1.1,0.4\n1e3,0.5\n#4,0.6\n\"a,\"\"b\",0.7\nné,0.8\n"
	checkSpikes(
		t,
		"-",
		source.Options{Stdin: strings.NewReader(text)},
		`01@0.1s 1@0.2s 1.10@0.3s 1.1@0.4s 1e3@0.5s #4@0.6s a,"b@0.7s né@0.8s`,
	)
}

func TestALabelMayStartWithACommentMark(t *testing.T) {
	for text, want := range map[string]string{
		"unit,time\n%a,0.1\nb,0.2\n//c,0.3\n\"#d\",0.4\n% the end\n": "%a@0.1s b@0.2s //c@0.3s #d@0.4s",
		"%rate,30000\nunit,time\n%a,0.1\n%b,0.2\n":                   "%a@0.1s %b@0.2s",
		"% unit,time\n%a,0.1\n%b,0.2\n%a,0.3\n":                      "%a@0.1s %b@0.2s %a@0.3s",
		"%rig 2\n1 0.1\n2 0.2\n1 0.3\n":                              "1@0.1s 2@0.2s 1@0.3s",
		"a,0.1,0.2,0.3,0.4\n%b,0.5\n":                                "a@0.1s a@0.2s a@0.3s a@0.4s %b@0.5s",
	} {
		checkSpikes(t, "-", source.Options{Stdin: strings.NewReader(text)}, want)
	}
}

func TestBadTextIsRefusedWithPlaceAndRemedy(t *testing.T) {
	var flood, rising strings.Builder
	for row := range 1000 {
		fmt.Fprintf(&rising, "%d.5,%[1]d.25\n", row)
	}
	for unit := range spike.MaxUnits + 1 {
		fmt.Fprintf(&flood, "u%d,0.5\n", unit)
	}
	for name, c := range map[string]struct {
		text    string
		phrases []string
	}{
		"empty":            {"", []string{"empty"}},
		"header only":      {"unit,time\n", []string{"no spikes"}},
		"cut short":        {"unit,time\na,0.5\nb", []string{"line 3", "cut short"}},
		"extra field":      {"unit,time\na,0.5\nb,1,5\n", []string{"line 3", "3 fields"}},
		"bad time":         {"unit,time\n\na,0.5\nb,soon\n", []string{"line 4", `"soon"`, "not a number"}},
		"NaN":              {"unit,time\na,NaN\n", []string{"line 2", `"NaN"`}},
		"unclear mark":     {"unit;time\na;1,500\n", []string{"line 2", "--decimal"}},
		"mixed marks":      {"unit;time\na;0,5\na;0,7\na;0.9\n", []string{"line 4", "not a number"}},
		"padded with 0":    {"a,b\n" + rising.String() + "2000.5,0\n", []string{"line 1002", "step back"}},
		"wide by spaces":   {"a b\n0.1 0.2\n0.3\n", []string{"line 3", "NaN"}},
		"bad first time":   {"1,inf\n2,0.5\n1,0.7\n", []string{"line 1", `"inf"`}},
		"bad first cell":   {"a,b\n#DIV/0!,0.1\n0.2,0.3\n0.4,0.5\n", []string{"line 2", "#DIV/0!"}},
		"workbook":         {"PK\x03\x04\x00", []string{"CSV"}},
		"huge time":        {"unit,time\na,1e30\n", []string{"line 2", "--time-unit"}},
		"missing unit":     {"unit,time\n,0.5\n", []string{"line 2", "unit is missing"}},
		"open quote":       {"unit,time\n\"a,0.5\n", []string{"line 2", "quotes"}},
		"total row":        {"unit,time\na,0.5\nTotal,0.5\n", []string{`"Total"`, "delete that row"}},
		"one column":       {"0.5\n0.7\n", []string{"line 1", "one column"}},
		"unknown names":    {"x,y\n1,0.5\n", []string{"line 1", "--time-column"}},
		"unknown unit":     {"unit,time_min\n1,0.5\n", []string{"line 1", "--time-column"}},
		"two times":        {"unit,time,sample\n1,0.5,3\n", []string{"line 1", "--time-column"}},
		"ambiguous order":  {"0.5,0.25\n0.75,1.5\n", []string{"no header", "--unit-column"}},
		"samples, no rate": {"unit,sample\n1,30\n", []string{"--sample-rate"}},
		"samples as time":  {"unit,time\n1,30\n1,54000000\n", []string{"625 days", "--time-unit"}},
		"HDF5":             {"\x89HDF\r\n\x1a\n\x00\x00\x00", []string{"truncated"}},
		"endless line":     {strings.Repeat("x", 33<<20), []string{"line 1", "32 MiB"}},
		"too many units":   {flood.String(), []string{"line 20001", "20,000 units"}},
	} {
		t.Run(name, func(t *testing.T) {
			checkRefused(
				t,
				testkit.WriteFile(t, t.TempDir(), "bad.csv", c.text),
				source.Options{},
				append(c.phrases, "bad.csv")...)
		})
	}
}

func TestDoubtsAreSaid(t *testing.T) {
	for text, phrase := range map[string]string{
		"unit,time\na,0.5\na,54000000\n":       "625 days",
		"unit,time\nn\xe9,0.5\n":               "Windows-1252",
		"unit,time\na,0.5\na,60000.5\n":        "--time-unit",
		"unit,time\na,5\na,7\n":                "all whole numbers",
		"ch,unit,time\n1,a,0.5\n2,a,0.7\n":     `--unit-column "ch,unit"`,
		"unit,time\nn1,0.5\nN1.,0.7\n":         `"n1" and "N1."`,
		"unit,time\n\u00e9,0.5\ne\u0301,0.7\n": `"\u00e9" and "e\u0301"`,
		"unit,time\na,0.5\n#b,0.6\n":           "Skipped 1 line",
		"unit,time\na,0.5\n% b,0.6\n":          "1 comment with the shape of a row, first on line 3",
	} {
		c, err := read(t, "-", source.Options{Stdin: strings.NewReader(text)})
		testkit.Must(t, err)
		testkit.Mentions(t, c.notes, phrase)
	}
}

// stall cancels a context once everything before it has been read, and then blocks.
type stall struct {
	cancel func()
	until  <-chan struct{}
}

func (s stall) Read([]byte) (int, error) {
	s.cancel()
	<-s.until
	return 0, io.EOF
}

func TestAnInterruptedPipeDeliversItsWholeLines(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	input := io.MultiReader(strings.NewReader("unit,time\na,2.5\nb,1.5\na,3.1"), stall{cancel, t.Context().Done()})
	src, err := source.Open(ctx, "-", source.Options{Stdin: input})
	testkit.Must(t, err)
	var times []spike.Time
	err = src.Stream(ctx, func(batch spike.Batch) error {
		times = append(times, batch.Times...)
		return nil
	})
	if !errors.Is(err, context.Canceled) || !slices.Equal(times, []spike.Time{15e8, 25e8}) {
		t.Errorf("times %v, error %v", times, err)
	}
}
