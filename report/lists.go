package report

import "slices"

// groups splits rows by a key, in the order in which the keys first come.
func groups[R any, K comparable](rows []R, key func(R) K) (all [][]R) {
	places := map[K]int{}
	for _, row := range rows {
		place, known := places[key(row)]
		if !known {
			place = len(all)
			places[key(row)] = place
			all = append(all, nil)
		}
		all[place] = append(all[place], row)
	}
	return all
}

// filter returns a new slice of the rows that are wanted.
func filter[R any](rows []R, wanted func(R) bool) (kept []R) {
	for _, row := range rows {
		if wanted(row) {
			kept = append(kept, row)
		}
	}
	return kept
}

func appendNew[T comparable](list []T, value T) []T {
	if slices.Contains(list, value) {
		return list
	}
	return append(list, value)
}
