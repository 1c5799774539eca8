//go:build !amd64 || purego

package gram

// Kernels lists none, so the sparse kernel does all the work.
func Kernels() []Kernel { return nil }

func interleave(*byte, int, *[4]*byte, *[4]uint16, int) { panic("gram: there is no kernel") }
