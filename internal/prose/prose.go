// Package prose words lists and amounts for notes and error messages.
package prose

import (
	"fmt"
	"strconv"
	"strings"
)

const longestList = 12

// List joins items with commas, and counts those past the first dozen.
func List(items []string) string {
	if len(items) <= longestList {
		return strings.Join(items, ", ")
	}
	return fmt.Sprintf("%s and %s more", strings.Join(items[:longestList], ", "), Number(len(items)-longestList))
}

// Number groups the digits of a non-negative n in threes.
func Number[N int | int64](n N) string {
	digits := strconv.FormatInt(int64(n), 10)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// Count gives an amount of a noun whose plural takes an "s", as in "1,200 spikes".
func Count[N int | int64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return Number(n) + " " + noun + "s"
}

// Quote quotes text from a user's file, cut short if it is long.
func Quote(text string) string {
	const longest = 60
	if len(text) > longest {
		return strconv.Quote(strings.ToValidUTF8(text[:longest], "")) + "..."
	}
	return strconv.Quote(text)
}
