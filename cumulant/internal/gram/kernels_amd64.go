//go:build !purego

package gram

import "golang.org/x/sys/cpu"

//go:generate go run ./generate -out tiles_amd64.s -stubs tiles_amd64.go -pkg gram

// Kernels lists those that this processor can run, the fastest first.
// GODEBUG=cpu.avx512f=off leaves out the wide ones, and cpu.avx2=off all.
func Kernels() (kernels []Kernel) {
	if !cpu.X86.HasAVX2 {
		return nil
	}
	if wide := cpu.X86.HasAVX512F && cpu.X86.HasAVX512BW && cpu.X86.HasAVX512VL && cpu.X86.HasAVX512DQ; wide {
		if cpu.X86.HasAVX512VNNI {
			kernels = append(kernels, Kernel{"AVX-512 VNNI", 150, tileVNNI, tileVNNI, 64})
		}
		kernels = append(kernels, Kernel{"AVX-512", 70, tileAVX512, narrowAVX512, 64})
	}
	return append(kernels, Kernel{"AVX2", 45, tileAVX2, narrowAVX2, 16})
}
