package cli

import (
	"errors"
	"fmt"
	"log/slog"

	"github.com/spf13/cobra"

	"kappa/cmd/internal/export"
	"kappa/cmd/internal/show"
	"kappa/internal/prose"
	"kappa/internal/terminal"
	"kappa/schemas"
	"kappa/source"
)

func convertCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "convert SOURCE --out FILE",
		Short: "Write a recording's selected spikes as Parquet or CSV",
		Long: `Convert writes spikes in time order: as Parquet if FILE ends in .parquet, as CSV
otherwise, and to standard output if FILE is -. The span, epochs, unobserved time
and units go into the Parquet file, or into FILE.kappa.json beside the CSV file,
so that 'kappa run FILE' gives the same statistics.

` + sourceHelp,
		Example: "  kappa convert sorted/ --sample-rate 30000 --quality good --out good.parquet",
		Args:    arguments(1, 1),
	}
	var path string
	var overwrite bool
	command.Flags().StringVar(&path, "out", "", "`file` for the spikes (required)")
	command.Flags().BoolVar(&overwrite, "overwrite", false, "replace the file if it exists")
	settings := schemas.DefaultSettings()
	input := &inputFlags{}
	input.addSelection(command, &settings)
	input.addSource(command)
	input.addRasterBin(command)
	addSimulationFlags(command, &input.simulation)

	command.RunE = func(command *cobra.Command, args []string) error {
		switch {
		case path == "":
			return usageError(command, errors.New("--out is missing: give the file for the spikes, or -"))
		case source.IsRig(args[0]):
			return usageError(command, errors.New("a rig cannot be converted: run it, and convert its archive"))
		}
		if err := settings.Validate(); err != nil {
			return err
		}
		stop := watchSignals(command.Context(), errAbandoned, func() {})
		defer stop.release()
		src, epochs, err := input.open(stop.first, command, args)
		if err != nil {
			return stop.explainFirst(err)
		}
		settings, err = withLabels(stop.first, settings, src, slog.New(slog.NewTextHandler(command.ErrOrStderr(), nil)))
		if err != nil {
			return stop.explainFirst(err)
		}
		conversion := &export.Conversion{
			Source:      src,
			Cleaning:    cleaningOf(settings),
			Start:       settings.Start,
			Stop:        settings.Stop,
			Epochs:      epochs,
			TrialWindow: settings.TrialWindow,
		}
		var written export.Written
		if path == "-" {
			written, err = conversion.ToStream(stop.first, command.OutOrStdout())
		} else {
			written, err = conversion.ToFile(stop.first, path, overwrite)
		}
		if err != nil {
			return stop.explainFirst(err)
		}
		if err := show.Notes(command.ErrOrStderr(), conversion.Notes); err != nil || path == "-" {
			return err
		}
		report := fmt.Sprintf("Wrote %s of %s to %s.",
			prose.Count(written.Spikes, "spike"), prose.Count(written.Units, "unit"), path)
		if written.Beside != "" {
			report += " CSV cannot hold the span, epochs and units, so keep " + written.Beside + " beside it."
		}
		_, err = fmt.Fprintln(command.OutOrStdout(), terminal.Printable(report))
		return err
	}
	return command
}
