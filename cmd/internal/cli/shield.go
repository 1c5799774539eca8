package cli

import (
	"io"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"kappa/internal/terminal"
)

// shield keeps whatever happens to the terminal and the outputs from a command that may be recording a rig.
// It lasts as long as the process, and returns the writer for the log.
func shield(command *cobra.Command) io.Writer {
	signal.Ignore(syscall.SIGPIPE)
	ignoreBackgroundStops()
	root := command.Root()
	root.SetOut(terminal.NewOutlet(root.OutOrStdout()))
	root.SetErr(terminal.NewOutlet(root.ErrOrStderr()))
	return root.ErrOrStderr()
}

// outlastTerminal goes on through a hang-up and Ctrl-Z, since a rig does not wait.
func outlastTerminal(log *slog.Logger) {
	received := make(chan os.Signal, 1)
	signal.Notify(received, terminalSignals...)
	go func() {
		for s := range received {
			log.Warn("Going on, so that no spike is lost; Ctrl-C or kill ends Kappa.", "signal", s, "pid", os.Getpid())
		}
	}()
}

// flush waits for what a shielded command has written.
func flush(w io.Writer) {
	if outlet, shielded := w.(*terminal.Outlet); shielded {
		outlet.Flush()
	}
}
