// Package jovanovic reproduces the figures of Jovanović and Rotter (2016).
package jovanovic

import "kappa/internal/reproduce/experiment"

// Experiments lists the reproductions in the order of the paper.
func Experiments() []experiment.Experiment { return nil }
