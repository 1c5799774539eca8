// Package baravalle reproduces the figures of Baravalle and Montani (2020).
package baravalle

import "kappa/internal/reproduce/experiment"

// Experiments lists the reproductions in the order of the paper.
func Experiments() []experiment.Experiment { return nil }
