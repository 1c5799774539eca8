// Package testkit holds what the tests of several packages share.
package testkit

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// Path resolves a slash-separated path from the root of the repository.
func Path(t testing.TB, relative string) string {
	t.Helper()
	dir, err := os.Getwd()
	Must(t, err)
	for {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return filepath.Join(dir, filepath.FromSlash(relative))
		}
		if filepath.Dir(dir) == dir {
			t.Fatal("the test is not running inside the repository")
		}
		dir = filepath.Dir(dir)
	}
}

// Must stops the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Reference decodes testdata/reference/NAME.json.
func Reference[T any](t testing.TB, name string) T {
	t.Helper()
	text, err := os.ReadFile(Path(t, "testdata/reference/"+name+".json"))
	Must(t, err)
	var values T
	Must(t, json.Unmarshal(text, &values))
	return values
}

// Recording returns the path of a public recording, which the repository does
// not hold, or skips the test.
func Recording(t testing.TB, name string) string {
	t.Helper()
	dir := os.Getenv("KAPPA_RECORDINGS")
	if dir == "" {
		t.Skip("needs the public recordings: set KAPPA_RECORDINGS to their folder")
	}
	return filepath.Join(dir, filepath.FromSlash(name))
}

// WriteFile writes a file into dir and returns its path.
func WriteFile(t testing.TB, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	Must(t, os.WriteFile(path, []byte(content), 0o644))
	return path
}

// Tolerance accepts |got - want| <= Abs + Rel |want|.
type Tolerance struct{ Abs, Rel float64 }

// Check fails the test if got is NaN or outside the tolerance.
func (tol Tolerance) Check(t testing.TB, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tol.Abs+tol.Rel*math.Abs(want)) {
		t.Errorf("%s = %.16g, want %.16g within %+v", what, got, want, tol)
	}
}

// NotEmpty returns cases, and fails if a misspelt key left a test without any.
func NotEmpty[T any](t testing.TB, cases []T) []T {
	t.Helper()
	if len(cases) == 0 {
		t.Fatal("no cases to check")
	}
	return cases
}

// Mentions fails the test unless text holds every phrase.
func Mentions(t testing.TB, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Errorf("%q is missing from:\n%s", phrase, text)
		}
	}
}
