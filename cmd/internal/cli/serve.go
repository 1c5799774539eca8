package cli

import (
	"os"

	"github.com/spf13/cobra"

	"kappa/pipeline"
)

func serveCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "serve --out DIR",
		Short: "Run a NATS server with the pipeline and the live page, for rigs to join",
		Long: `Serve runs a NATS server with a binner, an estimator, a reporter and the live
page, until it is stopped. Sessions come from 'ingest' or the Python client, and
unfinished ones resume when it is next started.`,
		Example: `  kappa serve --out out
  ingest openephys://localhost:5556 --session day1`,
		Args: arguments(0, 0),
	}
	var output pipeline.Output
	var service pipeline.Service
	server := pipeline.Server{Token: os.Getenv(natsTokenVariable)}
	flags := command.Flags()
	addOutputFlags(command, &output)
	flags.StringVar(&server.Listen, "listen", pipeline.DefaultListen, "`address` of the NATS server; "+
		"beyond loopback it needs "+natsTokenVariable)
	flags.BoolVar(&server.NoAuth, "no-auth", false, "listen beyond loopback without a token")
	flags.StringVar(&server.Certificate, "tls-cert", "", "PEM `file` of the NATS server's certificate, "+
		"which turns TLS on")
	flags.StringVar(&server.Key, "tls-key", "", "PEM `file` of its key")
	addStateFlags(command, &server.State, &server.Sync, ".state under --out")
	addPageFlag(command, &service.Page, "127.0.0.1:8420")
	addCheckpointFlag(command, &service.Checkpoint)
	addLeaseFlag(command, &service.Lease)
	addTotalMemoryFlag(command, &service)
	addStreamLimitFlag(command, &server.StreamLimit)
	newLog := addLogFlag(command)
	command.RunE = func(command *cobra.Command, _ []string) error {
		if err := requireOutput(command, output); err != nil {
			return err
		}
		limitHeap(service.Budget())
		service.Log = newLog(shield(command))
		outlastTerminal(service.Log)
		service.Written = printSummaries(command, output.Dir, service.Log)
		stop := watchSignals(command.Context(), errStopped, func() {})
		defer stop.release()
		return pipeline.Serve(stop.first, server, output, service)
	}
	return command
}
