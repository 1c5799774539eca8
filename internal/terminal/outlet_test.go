package terminal_test

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"kappa/internal/terminal"
	"kappa/internal/testkit"
)

func TestAnOutletDoesNotWaitForItsReaderAndSaysWhatItLeftOut(t *testing.T) {
	const written = 200_000
	reader, writer := io.Pipe()
	outlet := terminal.NewOutlet(writer)
	for line := range written {
		_, err := fmt.Fprintln(outlet, "line", line)
		testkit.Must(t, err)
	}
	go func() {
		outlet.Flush()
		_ = writer.Close()
	}()
	text, err := io.ReadAll(reader)
	testkit.Must(t, err)

	next := 0
	for line := range strings.Lines(string(text)) {
		leftOut := 0
		if _, err := fmt.Sscanf(line, "(%d lines are left out", &leftOut); err == nil {
			next += leftOut
			continue
		}
		if line != fmt.Sprintln("line", next) {
			t.Fatalf("%q stands where line %d should", line, next)
		}
		next++
	}
	if next != written || len(text) > 2<<20 {
		t.Errorf("%d bytes account for %d of %d lines", len(text), next, written)
	}
}
