// Package trousdale reproduces the figures of Trousdale, Hu, Shea-Brown and Josić (2013).
package trousdale

import "kappa/internal/reproduce/experiment"

// Experiments lists the reproductions in the order of the paper.
func Experiments() []experiment.Experiment { return nil }
