package cumulant_test

import (
	"fmt"
	"log"

	"kappa/cumulant"
)

func ExampleSums() {
	// Four bins of two units: [1, 0, 2, 1] and [0, 0, 2, 1].
	sums := cumulant.NewSums(2)
	err := sums.Add(cumulant.Counts{
		From: 0, To: 4,
		Bin:   []int64{0, 2, 2, 3, 3},
		Unit:  []uint32{0, 0, 1, 0, 1},
		Count: []uint32{1, 2, 2, 1, 1},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("mean %.4f, covariance %.4f, k_011 %.4f\n", sums.K1(0), sums.K2(0, 1), sums.K3(0, 1, 1))
	// Output: mean 1.0000, covariance 0.6667, k_011 0.6667
}
