//go:build unix

package integration

import (
	"syscall"
	"testing"

	"kappa/internal/testkit"
)

func suspend(t *testing.T, p *process, meanwhile func()) {
	testkit.Must(t, p.Process.Signal(syscall.SIGSTOP))
	meanwhile()
	_ = p.Process.Signal(syscall.SIGCONT) // it may have been killed
}
