// Package experimenttest holds the check that every reproduction must pass.
package experimenttest

import (
	"io"
	"testing"

	"kappa/internal/reproduce/experiment"
	"kappa/internal/testkit"
)

// RunQuick requires that the quick form of each experiment agrees with what is
// expected of it, and gives whole tables and a figure.
func RunQuick(t *testing.T, experiments []experiment.Experiment) {
	for _, e := range testkit.NotEmpty(t, experiments) {
		t.Run(e.Name, func(t *testing.T) {
			result, err := e.Run(t.Context(), experiment.Options{Quick: true, Seed: 1, Scratch: t.TempDir()})
			testkit.Must(t, err)
			for _, check := range testkit.NotEmpty(t, result.Checks) {
				if !check.Agrees {
					t.Errorf("%s is %v, expected %s", check.What, check.Measured, check.Expected)
				}
			}
			for _, table := range testkit.NotEmpty(t, result.Tables) {
				for _, row := range testkit.NotEmpty(t, table.Rows) {
					if len(row) != len(table.Columns) {
						t.Fatalf("the table %s has the row %v under %v", table.Name, row, table.Columns)
					}
				}
			}
			testkit.NotEmpty(t, result.Figure.Panels)
			testkit.Must(t, result.Figure.SVG(io.Discard))
		})
	}
}
