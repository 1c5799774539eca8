// Command estimator is the service that turns counts into statistics and fitted models.
package main

import "kappa/internal/cli"

func main() { cli.Main(cli.Estimator()) }
