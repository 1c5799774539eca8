// Package gilson reproduces the figures of Gilson and Pfister (2020).
package gilson

import "kappa/internal/reproduce/experiment"

// Experiments lists the reproductions in the order of the paper.
func Experiments() []experiment.Experiment { return nil }
