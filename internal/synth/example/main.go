// Command example prints testdata/example.csv, which testdata/README.md describes.
package main

import (
	"fmt"

	"kappa/internal/synth"
)

func main() {
	const units = 16
	recording := synth.New(1, 400)
	recording.Background(units, 3, synth.SlowGain)
	recording.Together(0.7, 0.001, 2, 6, 10, 13)
	recording.Together(0.7, 0.001, 0, 4)
	recording.Together(0.7, 0.001, 4, 8)
	recording.Together(0.7, 0.001, 0, 8)
	weights := make([][]float64, units)
	for target := range weights {
		weights[target] = make([]float64, units)
	}
	weights[15][1] = 0.4
	recording.Excite(weights, 0.002, 0.002)
	fmt.Print(recording.CSV())
}
