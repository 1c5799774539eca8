package show

import (
	"io"
	"strconv"

	"kappa/internal/reproduce/experiment"
)

// Reproduction prints what an experiment measured beside what was expected.
func Reproduction(w io.Writer, e experiment.Experiment, result *experiment.Result) error {
	var p page
	p.paragraph(e.Name+": ", e.Title)
	rows := [][]string{{"check", "measured", "expected", "agrees"}}
	for _, check := range result.Checks {
		verdict := "NO"
		if check.Agrees {
			verdict = "yes"
		}
		rows = append(rows, []string{check.What, strconv.FormatFloat(check.Measured, 'g', 6, 64), check.Expected, verdict})
	}
	p.grid("  ", rows)
	for _, note := range result.Notes {
		p.paragraph("  - ", note)
	}
	p.line("")
	return p.send(w)
}

// Reproductions lists the experiments.
func Reproductions(w io.Writer, experiments []experiment.Experiment) error {
	var p page
	var rows [][]string
	for _, e := range experiments {
		rows = append(rows, []string{e.Name, e.Title})
	}
	p.grid("", rows)
	return p.send(w)
}
