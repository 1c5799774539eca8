package spike

import (
	"fmt"
	"strings"
	"time"
)

// Time is a moment on the recording's clock, in nanoseconds. It may be negative.
type Time int64

// MaxTime bounds the magnitude of a Time (126 years), so that Unix timestamps
// fit and the difference of two times never overflows.
const MaxTime Time = 4e18

// InRange reports whether t lies within [MaxTime] of 0.
func (t Time) InRange() bool { return -MaxTime <= t && t <= MaxTime }

// Seconds returns t in seconds, rounded to a float.
func (t Time) Seconds() float64 { return time.Duration(t).Seconds() }

// String returns t in seconds, exactly, as in "2.5s".
func (t Time) String() string {
	sign := ""
	if t < 0 {
		sign, t = "-", -t
	}
	fraction := strings.TrimRight(fmt.Sprintf(".%09d", t%1e9), "0")
	return fmt.Sprintf("%s%d%ss", sign, t/1e9, strings.TrimSuffix(fraction, "."))
}
