package source_test

import (
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"kappa/internal/testkit"
	"kappa/source"
)

// epochsOf returns a file's epochs as "start-stop condition", with its warnings and its assumptions.
func epochsOf(t *testing.T, path string, options source.Options) (epochs, warnings, assumptions string) {
	t.Helper()
	companions, err := source.ReadCompanions(path, "", options)
	testkit.Must(t, err)
	var listed []string
	for _, epoch := range companions.Epochs {
		stop := ""
		if epoch.Stop != nil {
			stop = epoch.Stop.String()
		}
		listed = append(listed, strings.TrimSpace(fmt.Sprintf("%v-%s %s", epoch.Start, stop, epoch.Condition)))
	}
	info := companions.Attach(openText(t, "unit,time_s\n1,0.5\n", source.Options{})).Info()
	return strings.Join(listed, ", "), strings.Join(info.Warnings, "\n"), strings.Join(info.Assumptions, "\n")
}

func TestTablesOfTrials(t *testing.T) {
	const plain, labelled, open = "0.5s-1s, 2s-3s", "0.5s-1s a, 2s-3s b", "0.5s-1s a, 2s-"
	for name, c := range map[string]struct {
		text, want, warns string
		options           source.Options
	}{
		"plain":     {text: "start,stop,condition\n0.5,1,a\n2,,\n", want: open},
		"no header": {text: "0.5 1 a\n2\n", want: open},
		"title": {
			text: "Trials\nside;end (ms);onset (ms)\na;1000;500\n;;2000", want: open,
			options: source.Options{Condition: "side"},
		},
		"BIDS": {
			text: "onset\tduration\ttrial_type\n0.5\t0.5\ta\n2\tn/a\tn/a\n", want: open,
			options: source.Options{Condition: "trial_type"},
		},
		"NumPy's header":   {text: "# onset duration\n0.5 0.5\n2 1\n", want: plain},
		"events":           {text: "time,duration,label\n0.5,0.5,x\n2,1,y\n", want: plain},
		"units of its own": {text: "start_s,duration_ms\n0.5,500\n2,1000\n", want: plain},
		"pandas's index":   {text: ",start,stop,reward\n0,0.5,1,3\n1,2,3,4\n", want: plain},
		"R's row names":    {text: `"start" "stop"` + "\n" + `"1" 0.5 1` + "\n" + `"2" 2 3`, want: plain},
		"IBL":              {text: "goCue_times,intervals_0,intervals_1\n0.6,0.5,1\n2.1,2,3\n", want: plain},
		"words and numbers": {
			text: "condition,start,stop\ndose 1,0.5,1\ndose 2,2,3\n", want: "0.5s-1s dose 1, 2s-3s dose 2",
		},
		"two pairs": {
			text: "onset,offset,start_time,stop_time,condition\n0.6,0.7,0.5,1,a\n2.1,2.2,2,3,b\n",
			want: labelled, warns: `"onset,offset" could be meant`,
		},
		"chosen pair": {
			text: "start,stop,cue,cue_duration\n0,1.5,0.5,0.5\n1.5,4,2,1\n", want: plain,
			options: source.Options{EpochColumns: "cue,cue_duration"},
		},
		"two stops":          {text: "start,stop,end\n0.5,1,1.5\n2,3,4\n", want: plain, warns: `"start,end"`},
		"another duration":   {text: "start,stop,duration\n0.5,1,0.1\n2,3,0.1\n", want: plain, warns: `"duration"`},
		"the same duration":  {text: "start,stop,duration\n0.5,1,0.5\n2,3,1\n", want: plain},
		"numbers for header": {text: "0,1\n2.0,3.0\n", want: "0s-1s, 2s-3s", warns: "pandas"},
	} {
		t.Run(name, func(t *testing.T) {
			got, warnings, _ := epochsOf(t, testkit.WriteFile(t, t.TempDir(), "epochs.csv", c.text), c.options)
			if got != c.want || (warnings == "") != (c.warns == "") || !strings.Contains(warnings, c.warns) {
				t.Errorf("epochs %q with the warnings %q, want %q and %q", got, warnings, c.want, c.warns)
			}
		})
	}
	for _, name := range []string{"_ibl_trials.intervals.npy", "events.parquet", "trials.xlsx"} {
		if got, warnings, _ := epochsOf(t, filepath.Join(layouts, name), source.Options{}); got+warnings != plain {
			t.Errorf("%s has the epochs %q and the warnings %q", name, got, warnings)
		}
	}
	_, _, assumptions := epochsOf(t, filepath.Join(layouts, "events.parquet"), source.Options{})
	testkit.Mentions(t, assumptions, "--condition", "won")
}

func TestBadTablesOfTrialsAreRefused(t *testing.T) {
	for text, phrase := range map[string]string{
		"":                                   "no epochs",
		"start,stop\n":                       "no epochs",
		"a,b\n1,2\n":                         "no start column",
		"start,stop\n1,x\n":                  "line 2",
		"start,stop\nNaN,2\n":                `"NaN"`,
		"start,stop\n1,2,3\n":                "3 fields",
		"onset_ms,duration\n500,1\n":         "time unit",
		"start_sample,stop_sample\n30,60\n":  "in samples",
		"0,0.5,1\n1,2,3\n":                   "row numbers",
		"onset,duration\n3999999999,9999999": "126 years",
	} {
		_, err := source.ReadEpochs(testkit.WriteFile(t, t.TempDir(), "epochs.csv", text), source.Options{})
		testkit.Mentions(t, fmt.Sprint(err), "epochs.csv", phrase)
	}
}

func TestLabelsSurviveAnyLineEndAndEncoding(t *testing.T) {
	const labels, params = "cluster_id\tgroup\n7\tnoise\n200\tgood\n", "dtype = 'int16'\nsample_rate = 30000.\n"
	wide := func(text string) string {
		encoded, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
		testkit.Must(t, err)
		return encoded
	}
	for name, spell := range map[string]func(string) string{
		"CR":         strings.NewReplacer("\n", "\r").Replace,
		"CR CR LF":   strings.NewReplacer("\n", "\r\r\n").Replace,
		"UTF-16":     wide,
		"semicolons": strings.NewReplacer("\t", ";").Replace,
		"capitals":   strings.NewReplacer("group", "Group ", "noise", "NOISE", "7", "7.0").Replace,
	} {
		dir := folder(t, files{"cluster_group.tsv": spell(labels), "params.py": spell(params)})
		got := checkSpikes(t, dir, source.Options{}, folderSpikes).qualities
		if got["7"] != "noise" || got["200"] != "good" {
			t.Errorf("%s: the qualities are %v", name, got)
		}
	}
}

func TestBombcellRanksBetweenTheCuratorAndKilosort(t *testing.T) {
	for _, c := range []struct{ bombcell, curator, want, says string }{
		{"7\tNOISE\n200\tNON-SOMA", "", "noise non-soma", "bc_unitType"},
		{"7\t0\n200\t2", "", "noise mua", "bc_unitType"},
		{"7\tNOISE\n200\tMUA", "cluster_id\tgroup\n200\tgood", "noise good", "not curated"},
		{"7\tNOISE\n200\tMUA", "cluster_id\tgroup\n7\tgood", "good unsorted", "keep their curator's label"},
	} {
		got := checkSpikes(t, folder(t, files{
			"cluster_KSLabel.tsv":     "cluster_id\tKSLabel\n7\tgood\n200\tgood\n",
			"cluster_bc_unitType.tsv": "cluster_id\tbc_unitType\n" + c.bombcell,
			"cluster_group.tsv":       c.curator,
		}), source.Options{}, folderSpikes)
		if qualities := got.qualities["7"] + " " + got.qualities["200"]; qualities != c.want {
			t.Errorf("%+v gives %q", c, qualities)
		}
		testkit.Mentions(t, got.notes, c.says)
	}
}

func TestFactsStayText(t *testing.T) {
	type keys = map[string]string
	for text, want := range map[string]source.Facts{
		"session,dose\n01,1.10 uM\n1,n/a\n": {
			Names: []string{"dose"},
			Rows: []source.FactRow{
				{Keys: keys{source.BySession: "01"}, Values: []string{"1.10 uM"}},
				{Keys: keys{source.BySession: "1"}, Values: []string{""}},
			},
		},
		"Plate map\nFile;Well;Session\na.csv;D3;2\n": {
			Names: []string{"File", "Well", "session_label"},
			Rows: []source.FactRow{
				{Keys: keys{source.BySource: "a.csv", source.ByGroup: "D3"}, Values: []string{"a.csv", "D3", "2"}},
			},
		},
	} {
		path := testkit.WriteFile(t, t.TempDir(), "facts.csv", text)
		got, err := source.ReadFacts(path, source.Options{ByGroup: true})
		if err != nil || !reflect.DeepEqual(*got, want) {
			t.Errorf("%q gives %+v, error %v", text, got, err)
		}
	}
	path := testkit.WriteFile(t, t.TempDir(), "facts.csv", "session,drug\na,Saline\nb,saline\n")
	facts, err := source.ReadFacts(path, source.Options{})
	testkit.Must(t, err)
	testkit.Mentions(t, strings.Join(facts.Warnings, ""), `"Saline" and "saline"`)

	for text, phrase := range map[string]string{
		"animal,day\nm1,1\n":       "no header",
		"session,day,Day\na,1,2\n": "two columns",
		"session,day\n,1\n":        "line 2",
		"session,day\n":            "no sessions",
	} {
		_, err := source.ReadFacts(testkit.WriteFile(t, t.TempDir(), "facts.csv", text), source.Options{})
		testkit.Mentions(t, fmt.Sprint(err), "facts.csv", phrase)
	}
}

func TestASpikeFileOfVersion2StillOpens(t *testing.T) {
	path := testkit.Path(t, "testdata/format-v3/spikes.arrow")
	units, _ := describe(t, path, source.Options{})
	if want := "0(good,,10,,CA1) 1(mua,,11,,CA1)"; units != want {
		t.Errorf("units %q, want %q", units, want)
	}
	src, err := source.Open(t.Context(), path, source.Options{})
	testkit.Must(t, err)
	if !slices.Contains(src.Info().Warnings, "A doubt of the writer's.") {
		t.Errorf("the warnings are %q", src.Info().Warnings)
	}
}
