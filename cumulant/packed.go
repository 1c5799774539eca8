package cumulant

import (
	"slices"
	"sync"
)

// A packed cell holds two sums of 16 bits: that of the products of counts, and above it that of the products of ones.
// A plane of them is a sixth of the three that it stands for, and so stays in cache.
const (
	packedOne  = 1 << 16
	packedRoom = packedOne - 1
)

// packedPlanes holds planes that are all 0.
var packedPlanes = sync.Pool{New: func() any { return new([]uint32) }}

// addPacked is the sparse kernel for several sums of unit i at once. Binary may be nil.
func addPacked(x *indexed, i int, counted []target, binary []int64) {
	pooled := packedPlanes.Get().(*[]uint32)
	size := tripletPlaneSize(i)
	if len(*pooled) < size {
		*pooled = make([]uint32, size)
	}
	plane := (*pooled)[:size]
	room := int64(packedRoom)
	for group := range slices.Chunk(x.occurrences()[i], prefetched) {
		x.prefetch(group)
		for _, at := range group {
			units, counts := x.upTo(at)
			largest := int64(x.largest[at.row])
			most := int64(at.count) * largest * largest // the load has shown that this fits
			if most > packedRoom {
				addUnpacked(at, units, counts, counted, binary)
				continue
			}
			if most > room {
				unpack(plane, counted, binary)
				room = packedRoom
			}
			room -= most
			addPackedOuter(plane, at.count, units, counts)
		}
	}
	unpack(plane, counted, binary)
	packedPlanes.Put(pooled)
}

// addPackedOuter is [addOuter] for a packed plane. Inlined into its caller, it would keep its operands on the stack.
//
//go:noinline
func addPackedOuter(plane []uint32, weight uint32, units, counts []uint32) {
	counts = counts[:len(units)]
	for e, j := range units {
		line := plane[uint(j)*uint(j+1)/2:]
		scaled := weight * counts[e]
		for f, k := range units[:e+1] {
			line[k] += scaled*counts[f] + packedOne
		}
	}
}

// addUnpacked takes a bin whose products are too large for a packed cell.
func addUnpacked(at occurrence, units, counts []uint32, counted []target, binary []int64) {
	for _, t := range counted {
		addOuter(t.plane, t.scale*int64(at.count), units, counts)
	}
	if binary != nil {
		addOuter(binary, 1, units, slices.Repeat([]uint32{1}, len(units)))
	}
}

// unpack moves a packed plane into the sums.
func unpack(packed []uint32, counted []target, binary []int64) {
	for _, t := range counted {
		plane, scale := t.plane[:len(packed)], t.scale
		for cell, both := range packed {
			plane[cell] += scale * int64(both&packedRoom)
		}
	}
	for cell := range binary {
		binary[cell] += int64(packed[cell] / packedOne)
	}
	clear(packed)
}
