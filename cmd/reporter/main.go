// Command reporter is the service that writes results as Parquet tables.
package main

import "kappa/internal/cli"

func main() { cli.Main(cli.Reporter()) }
