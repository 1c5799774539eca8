package cumulant

// MeanTripletProbability returns the probability that three of n units are all
// active in a bin, averaged over the triplets, from the histogram of the number of
// active units. It is NaN with fewer than 3 units or without bins.
func MeanTripletProbability(active *Histogram, n int) float64 {
	var triples float64
	for count, bins := range active.all {
		triples += float64(bins) * bigFloat(fallingFactorial(int64(count), 3))
	}
	return triples / float64(active.bins) / bigFloat(fallingFactorial(int64(n), 3))
}

// BinsNeeded returns how many independent bins measure a probability p to a relative
// accuracy, at two standard errors: Eq 13 of Cayco-Gajic, Zylberberg and
// Shea-Brown (2015), doi:10.3389/fncom.2015.00057.
func BinsNeeded(p, accuracy float64) float64 { return 4 * (1 - p) / (p * accuracy * accuracy) }

// LeastProbability is the inverse of [BinsNeeded].
func LeastProbability(bins, accuracy float64) float64 { return 1 / (1 + bins*accuracy*accuracy/4) }
