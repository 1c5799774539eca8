//go:build !unix

package cli

import (
	"os"
	"syscall"
)

// terminalSignals never come on Windows, where a console that is closed sends SIGTERM.
var terminalSignals = []os.Signal{syscall.SIGHUP}

func ignoreBackgroundStops() {}
