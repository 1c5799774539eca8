package ingest

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"kappa/internal/prose"
	"kappa/spike"
)

// choicePatience is the recorded time after which a rig's --units and --ttl are checked against what it has sent.
const choicePatience = spike.Time(10 * time.Second)

// warnOfChoices tells once, while there is time to correct them, of choices that the rig has not met.
func (l *live) warnOfChoices() {
	if l.firstClock == -spike.MaxTime {
		l.firstClock = l.clock
	}
	if l.choicesChecked || l.clock-l.firstClock < choicePatience {
		return
	}
	l.choicesChecked = true
	for _, warning := range l.unmetChoices() {
		l.tell(warning)
	}
}

// unmetChoices words the labels of --units that no unit has had, and the lines of --ttl that have had no edge.
func (l *live) unmetChoices() (warnings []string) {
	heard := l.cleaner.AllLabels()
	heard = append(heard, l.cleaner.Labels()...) // which has those from before a restart
	var missing []string
	for _, label := range l.Settings.Units {
		if !slices.Contains(heard, label) {
			missing = append(missing, label)
		}
	}
	if missing != nil {
		warnings = append(warnings, fmt.Sprintf("--units names %s, which no unit has had; check the spelling.",
			prose.List(missing)))
	}

	silent := maps.Clone(l.Lines)
	maps.DeleteFunc(silent, func(line int, _ string) bool { return l.edged[line] })
	if len(silent) == 0 {
		return warnings
	}
	others := "No other line has either; check the cable, and that the rig sends its TTL events."
	if len(l.edged) > 0 {
		others = fmt.Sprintf("The lines with edges are: %s. Open Ephys sends its lines from 0 and shows them from 1; "+
			"?lines=gui takes them as shown.", listLines(l.edged))
	}
	return append(warnings, fmt.Sprintf("--ttl names line %s, which has had no edge. %s", listLines(silent), others))
}

// noteEdges remembers the lines that have had any, up to a number that no rig has.
func (l *live) noteEdges(marks []spike.Mark) {
	const maxLines = 1024
	for _, m := range marks {
		if (m.Kind == spike.Rise || m.Kind == spike.Fall) && len(l.edged) < maxLines {
			l.edged[m.Line] = true
		}
	}
}

func listLines[V any](lines map[int]V) string {
	var numbers []string
	for _, line := range slices.Sorted(maps.Keys(lines)) {
		numbers = append(numbers, fmt.Sprint(line))
	}
	return prose.List(numbers)
}
