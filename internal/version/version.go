// Package version names this build of Kappa.
package version

import "runtime/debug"

// release is set by deploy/release.sh, through the linker.
var release string

// String returns the release, else the version that Go derived from the
// checkout, else "devel".
func String() string {
	if release != "" {
		return release
	}
	if build, ok := debug.ReadBuildInfo(); ok && build.Main.Version != "" && build.Main.Version != "(devel)" {
		return build.Main.Version
	}
	return "devel"
}
