// Package cayco reproduces the figures of Cayco-Gajic, Zylberberg and Shea-Brown (2015).
package cayco

import "kappa/internal/reproduce/experiment"

// Experiments lists the reproductions in the order of the paper.
func Experiments() []experiment.Experiment { return nil }
