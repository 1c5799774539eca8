package cli

import (
	"github.com/spf13/cobra"

	"kappa/schemas"
)

func addMaxEntFlags(command *cobra.Command, s *schemas.Settings) {}
