//go:build unix

package cli

import (
	"os"
	"os/signal"
	"syscall"
)

// terminalSignals would end or suspend the process.
var terminalSignals = []os.Signal{syscall.SIGHUP, syscall.SIGTSTP}

// ignoreBackgroundStops lets a background job write to a terminal that would stop it for that.
func ignoreBackgroundStops() { signal.Ignore(syscall.SIGTTOU) }
