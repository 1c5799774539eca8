package unitname

import (
	"slices"
	"testing"

	"kappa/spike"
)

func TestAUnitIsFoundByItsLabelOrItsShortName(t *testing.T) {
	paths := []spike.Unit{{Label: "spikes{1}{4}{10}"}, {Label: "spikes{1}{5}{2}"}, {Label: "spikes{2}{5}{2}"}}
	withNoise := slices.Clone(paths)
	withNoise[2].Quality = "noise"
	named := []spike.Unit{{Label: "1", Name: "2"}, {Label: "2", Name: "x"}, {Label: "3", Name: "x"}, {Label: "4"}}
	for _, c := range []struct {
		units []spike.Unit
		word  string
		want  []string
	}{
		{paths, "1.4.10", []string{"spikes{1}{4}{10}"}},
		{paths, "spikes{1}{5}{2}", []string{"spikes{1}{5}{2}"}},
		{paths, "5.2", nil},
		{withNoise, "5.2", []string{"spikes{1}{5}{2}"}},
		{named, "2", []string{"2"}},
		{named, "x", []string{"2", "3"}},
		{named, "", nil},
	} {
		if got := Find(c.units, c.word); !slices.Equal(got, c.want) {
			t.Errorf("%q means %q, want %q", c.word, got, c.want)
		}
	}
}
