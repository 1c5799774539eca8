package source_test

import (
	"encoding/binary"
	"fmt"
	"strings"
	"testing"

	"kappa/internal/testkit"
	"kappa/source"
	"kappa/spike"
)

// tableWith writes 400 spikes, 5 ms apart, of the ids 0 and 1, with one more column.
func tableWith(column string, value func(row int) any) string {
	text := "unit,time," + column + "\n"
	for row := range 400 {
		text += fmt.Sprintf("%d,%.3f,%v\n", row%2, 0.001+0.005*float64(row), value(row))
	}
	return text
}

func TestIDsThatRestartAreKeptApartOrWarnedOf(t *testing.T) {
	interleaved := func(row int) any { return []string{"a", "b"}[row/2%2] }
	inTurn := func(row int) any { return []string{"a", "b"}[row/200] }
	measured := func(row int) any { return 0.5 + float64(row) }
	byUnit := func(row int) any { return []string{"good", "noise"}[row%2] }
	for name, c := range map[string]struct {
		text, units, warns string
		options            source.Options
	}{
		"population": {
			text: tableWith("population", interleaved), warns: "population:unit",
			units: "a:0(,,,a) a:1(,,,a) b:0(,,,b) b:1(,,,b)",
		},
		"brain area": {
			text: tableWith("brain_area", interleaved), warns: "restart",
			units: "a:0(,,,,a) a:1(,,,,a) b:0(,,,,b) b:1(,,,,b)",
		},
		"the user's choice": {
			text: tableWith("animal", interleaved), units: "0() 1()", warns: `"animal,unit"`,
			options: source.Options{UnitColumn: "unit"},
		},
		"region of a maze": {text: tableWith("region", inTurn), units: "0() 1()", warns: `"region,unit"`},
		"peak channel":     {text: tableWith("channel", interleaved), units: "0() 1()", warns: `"channel,unit"`},
		"unknown name":     {text: tableWith("implant", interleaved), units: "0() 1()", warns: `"implant,unit"`},
		"stimulus":         {text: tableWith("stimulus", inTurn), units: "0() 1()"},
		"wave's area":      {text: tableWith("area", measured), units: "0() 1()"},
		"one for a unit":   {text: tableWith("shank", func(row int) any { return row % 2 }), units: "0(,,,0) 1(,,,1)"},
		"quality":          {text: tableWith("KSLabel", byUnit), units: "0(good) 1(noise)"},
	} {
		t.Run(name, func(t *testing.T) {
			units, _ := describe(t, testkit.WriteFile(t, t.TempDir(), "spikes.csv", c.text), c.options)
			warnings := strings.Join(openText(t, c.text, c.options).Info().Warnings, "\n")
			if units != c.units || (warnings == "") != (c.warns == "") || !strings.Contains(warnings, c.warns) {
				t.Errorf("units %q with the warnings %q, want %q and %q", units, warnings, c.units, c.warns)
			}
		})
	}
	piped, err := read(t, "-", source.Options{Stdin: strings.NewReader(tableWith("population", interleaved))})
	testkit.Must(t, err)
	testkit.Mentions(t, piped.notes, `"population,unit"`)
}

func TestIDsAndTrialsMayBothRestart(t *testing.T) {
	const text = "trial,shank,unit,time\n1,1,7,0.01\n1,2,7,0.9\n4,1,7,0.5\n4,2,7,0.6\n"
	path := testkit.WriteFile(t, t.TempDir(), "spikes.csv", text)
	got := checkSpikes(t, path, source.Options{}, "1:7@0.01s 2:7@0.9s 1:7@1.5s 2:7@1.6s")
	testkit.Mentions(t, got.notes, "from 1 to 4, 2 have no row")
}

func TestSimulatorsCountMilliseconds(t *testing.T) {
	for _, header := range []string{"senders,times", "node_ids,timestamps"} {
		path := testkit.WriteFile(t, t.TempDir(), "spikes.csv", header+"\n4,50.5\n")
		testkit.Mentions(t, checkSpikes(t, path, source.Options{}, "4@0.0505s").notes, "--time-unit")
		checkSpikes(t, path, source.Options{TimeUnit: "s"}, "4@50.5s")
	}
}

func TestAWellHasTheSpanOfItsPlate(t *testing.T) {
	const plate = "Investigator,,Time (s),Electrode,Amplitude (mV)\n,,0.5,A1_11,1\n,,3,E5_11,1\n,,9.5,A1_11,1\n"
	info := openText(t, plate, source.Options{Variable: "E5"}).Info()
	if info.First == nil || *info.First != spike.Time(5e8) || *info.Last != spike.Time(95e8) {
		t.Errorf("the span runs from %v to %v", info.First, info.Last)
	}
}

// electrodeFile is a Neuralynx .nse with spikes of cell 1, at whole seconds.
func electrodeFile(seconds ...uint64) string {
	file := []byte("######## Neuralynx Data File Header\r\n-AcqEntName SE1\r\n")
	file = append(file, make([]byte, 16<<10-len(file))...)
	for _, second := range seconds {
		record := make([]byte, 112)
		binary.LittleEndian.PutUint64(record, second*1e6)
		binary.LittleEndian.PutUint32(record[12:], 1)
		file = append(file, record...)
	}
	return string(file)
}

func writeAll(t testing.TB, contents files) string {
	dir := t.TempDir()
	for name, content := range contents {
		testkit.WriteFile(t, dir, name, content)
	}
	return dir
}

func TestANeuralynxFileGoesOnInTheNextUnlessTheyOverlap(t *testing.T) {
	continued := files{
		"SE1.nse": electrodeFile(1, 2), "SE1_0001.nse": electrodeFile(), "SE1_0002.nse": electrodeFile(3),
	}
	checkSpikes(t, writeAll(t, continued), source.Options{}, "SE1:1@1s SE1:1@2s SE1:1@3s")
	copied := files{"SE1.nse": electrodeFile(1, 3), "SE1_0001.nse": electrodeFile(2)}
	got := checkSpikes(t, writeAll(t, copied), source.Options{}, "SE1:1@1s SE1_0001:1@2s SE1:1@3s")
	testkit.Mentions(t, got.notes, "count twice")
}

func TestAFolderWithAFileForEachUnit(t *testing.T) {
	const want = "a@0.5s b@1s a@1.5s b@2.5s"
	for name, contents := range map[string]files{
		"columns":        {"a.txt": "0.5\r\n1.5\r\n", "b.txt": "1\n2.5", "quiet.txt": "", "README.txt": "Two cells."},
		"lines":          {"a.csv": "0.5,1.5\n", "b.csv": "1 2.5 NaN\n"},
		"headers":        {"a.txt": "Time (ms)\n500\n1500\n", "b.txt": "# time_ms\n1000\n2500\n"},
		"decimal commas": {"a.txt": "0,5\n1,5\n", "b.txt": "1\n2,5\n"},
	} {
		t.Run(name, func(t *testing.T) { checkSpikes(t, writeAll(t, contents), source.Options{}, want) })
	}
	for phrase, third := range map[string]string{
		"c.txt, line 1":     "7\t0.5\n8\t0.6\n",
		"c.txt, line 2":     "0.5\nlost\n",
		"another time unit": "time_ms\n500\n",
	} {
		dir := writeAll(t, files{"a.txt": "0.5\n", "b.txt": "1.5\n", "c.txt": third})
		checkRefused(t, dir, source.Options{}, phrase)
	}
	sessions := files{"a.csv": "unit,time\n1,0.5\n", "b.csv": "unit,time\n1,0.7\n"}
	checkRefused(t, writeAll(t, sessions), source.Options{}, "another format")
}
