//go:build !amd64 || purego

package gram

// Kernels lists none, so the sparse kernel does all the work.
func Kernels() []Kernel { return nil }

func interleave(*byte, int, *[4]*byte, *[4]uint16, int) { panic("gram: there is no kernel") }

func addRows(*uint16, *uint16, int, *uint32, *uint32, int, int) { panic("gram: there is no kernel") }
