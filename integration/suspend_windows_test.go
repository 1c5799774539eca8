package integration

import "testing"

func suspend(t *testing.T, _ *process, _ func()) { t.Skip("needs signals") }
