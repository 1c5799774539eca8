package cli

import (
	"github.com/spf13/cobra"

	"kappa/schemas"
)

func addGTaSFlags(command *cobra.Command, s *schemas.Settings) {}
