package cli

import (
	"github.com/spf13/cobra"

	"kappa/source"
)

const sourceHelp = `SOURCE is a Kilosort or Phy folder, a CSV, TSV or Parquet file with a unit and a
time column, or - for text on standard input.`

func addSourceFlags(command *cobra.Command, options *source.Options) {
	flags := command.Flags()
	flags.StringVar(&options.Format, "format", "", "the source's `format`: phy, parquet or text (default: detected)")
	flags.Float64Var(&options.SampleRate, "sample-rate", 0, "sample rate in `hertz`, for times that are sample numbers")
	flags.StringVar(&options.TimeUnit, "time-unit", "", "`unit` of the times: s, ms, us, ns or samples (default: as the file says, else s)")
	flags.StringVar(&options.UnitColumn, "unit-column", "", "`name` or number of the unit column (default: detected)")
	flags.StringVar(&options.TimeColumn, "time-column", "", "`name` or number of the time column (default: detected)")
}
