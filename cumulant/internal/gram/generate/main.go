// Command generate writes the assembly of package gram.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A panel holds, for each group of 4 rows, 4 bytes of each of 64 units.
const groupBytes, tileRows = 256, 4

func main() {
	build.ConstraintExpr("!purego")
	tile("tileAVX2", build.YMM, 2, false)
	tile("tileAVX512", build.ZMM, 4, false)
	tile("tileVNNI", build.ZMM, 4, true)
	narrowTile("narrowAVX2", build.YMM, 2)
	narrowTile("narrowAVX512", build.ZMM, 4)
	interleave()
	addRows()
	build.Generate()
}

func argument(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

func repeat(label string, count reg.Register, body func()) {
	build.Label(label)
	body()
	build.DECQ(count)
	build.JNZ(operand.LabelRef(label))
}

// tiling is a kernel that keeps the sums of 4 units with a few vectors of units in registers, over all groups.
type tiling struct {
	vector             func() reg.VecVirtual
	sums, a, b, groups reg.Register
	totals             [tileRows][]reg.VecVirtual
}

func newTiling(name string, vector func() reg.VecVirtual, vectors int) *tiling {
	build.TEXT(name, build.NOSPLIT, "func(sums *int32, a, b *byte, groups int)")
	build.Pragma("noescape")
	t := &tiling{vector: vector, sums: argument("sums"), a: argument("a"), b: argument("b"), groups: argument("groups")}
	for row := range t.totals {
		for range vectors {
			t.totals[row] = append(t.totals[row], vector())
		}
	}
	return t
}

// eachTotal visits the registers, with their cells in memory.
func (t *tiling) eachTotal(visit func(total reg.VecVirtual, cell operand.Mem)) {
	for row := range t.totals {
		for v, total := range t.totals[row] {
			visit(total, operand.Mem{Base: t.sums, Disp: row*groupBytes + v*int(total.Size())})
		}
	}
}

// ones returns a vector with 1 in each word.
func (t *tiling) ones() reg.VecVirtual {
	one, low, ones := build.GP32(), build.XMM(), t.vector()
	build.MOVL(operand.U32(0x00010001), one)
	build.VMOVD(one, low)
	build.VPBROADCASTD(low, ones)
	return ones
}

// eachGroup is the loop, in which add multiplies a unit's 4 bytes with those of a vector of units.
func (t *tiling) eachGroup(add func(column, unit, total reg.VecVirtual)) {
	repeat("group", t.groups, func() {
		columns := make([]reg.VecVirtual, len(t.totals[0]))
		for v := range columns {
			columns[v] = t.vector()
			build.VMOVUPS(operand.Mem{Base: t.b, Disp: v * int(columns[v].Size())}, columns[v])
		}
		for row := range t.totals {
			unit := t.vector()
			build.VPBROADCASTD(operand.Mem{Base: t.a, Disp: 4 * row}, unit)
			for v, column := range columns {
				add(column, unit, t.totals[row][v])
			}
		}
		build.ADDQ(operand.U32(groupBytes), t.a)
		build.ADDQ(operand.U32(groupBytes), t.b)
	})
}

func (t *tiling) end() {
	t.eachTotal(func(total reg.VecVirtual, cell operand.Mem) { build.VMOVUPS(total, cell) })
	build.VZEROUPPER()
	build.RET()
}

// tile sums in 32 bits.
func tile(name string, vector func() reg.VecVirtual, vectors int, vnni bool) {
	t := newTiling(name, vector, vectors)
	t.eachTotal(func(total reg.VecVirtual, cell operand.Mem) { build.VMOVUPS(cell, total) })
	if vnni {
		t.eachGroup(func(column, unit, total reg.VecVirtual) { build.VPDPBUSD(column, unit, total) })
		t.end()
		return
	}
	ones := t.ones()
	t.eachGroup(func(column, unit, total reg.VecVirtual) {
		products := vector()
		build.VPMADDUBSW(column, unit, products)
		build.VPMADDWD(ones, products, products)
		build.VPADDD(products, total, total)
	})
	t.end()
}

// narrowTile sums in 16 bits until the end, which halves the multiplications.
func narrowTile(name string, vector func() reg.VecVirtual, vectors int) {
	t := newTiling(name, vector, vectors)
	t.eachTotal(func(total reg.VecVirtual, _ operand.Mem) { build.VXORPS(total, total, total) })
	t.eachGroup(func(column, unit, total reg.VecVirtual) {
		products := vector()
		build.VPMADDUBSW(column, unit, products)
		build.VPADDW(products, total, total)
	})
	ones := t.ones()
	t.eachTotal(func(total reg.VecVirtual, cell operand.Mem) {
		build.VPMADDWD(ones, total, total)
		build.VPADDD(cell, total, total)
	})
	t.end()
}

// addRows adds a row of words, times a weight and a count, to each of some rows of a table. A row has so many
// steps of 32 words.
func addRows() {
	build.TEXT("addRows", build.NOSPLIT,
		"func(table, row *uint16, steps int, units, counts *uint32, entries, weight int)")
	build.Pragma("noescape")
	table := argument("table")
	row := argument("row")
	rowBytes := argument("steps")
	units := argument("units")
	counts := argument("counts")
	entries := argument("entries")
	weight := argument("weight")
	build.SHLQ(operand.U8(6), rowBytes)
	repeat("entry", entries, func() {
		target, factor, offset := build.GP64(), build.GP64(), build.GP64()
		build.MOVL(operand.Mem{Base: units}, target.As32())
		build.IMULQ(rowBytes, target)
		build.ADDQ(table, target)
		build.MOVL(operand.Mem{Base: counts}, factor.As32())
		build.IMULQ(weight, factor)
		low, factors := build.XMM(), build.YMM()
		build.VMOVD(factor.As32(), low)
		build.VPBROADCASTW(low, factors)
		build.XORQ(offset, offset)
		build.Label("step")
		for half := range 2 {
			sum, cell := build.YMM(), operand.Mem{Base: target, Index: offset, Scale: 1, Disp: 32 * half}
			build.VPMULLW(operand.Mem{Base: row, Index: offset, Scale: 1, Disp: 32 * half}, factors, sum)
			build.VPADDW(cell, sum, sum)
			build.VMOVUPS(sum, cell)
		}
		build.ADDQ(operand.U8(64), offset)
		build.CMPQ(offset, rowBytes)
		build.JB(operand.LabelRef("step"))
		build.ADDQ(operand.U8(4), units)
		build.ADDQ(operand.U8(4), counts)
	})
	build.VZEROUPPER()
	build.RET()
}

// interleave scales 4 rows and lays them side by side, in one group of each panel.
// No scaled byte overflows, so multiplying pairs of bytes as words is exact.
func interleave() {
	build.TEXT("interleave", build.NOSPLIT, "func(dst *byte, stride int, rows *[4]*byte, weights *[4]uint16, "+
		"panels int)")
	build.Pragma("noescape")
	dst := argument("dst")
	stride := argument("stride")
	table := argument("rows")
	weights := argument("weights")
	panels := argument("panels")
	var rows [4]reg.GPVirtual
	var scales [4]reg.VecVirtual
	for r := range rows {
		rows[r], scales[r] = build.GP64(), build.YMM()
		build.MOVQ(operand.Mem{Base: table, Disp: 8 * r}, rows[r])
		build.VPBROADCASTW(operand.Mem{Base: weights, Disp: 2 * r}, scales[r])
	}
	zip := func(low, high func(...operand.Op), x, y reg.VecVirtual) (l, h reg.VecVirtual) {
		l, h = build.YMM(), build.YMM()
		low(y, x, l)
		high(y, x, h)
		return l, h
	}
	repeat("panel", panels, func() {
		for half := range 2 {
			var x, quads [4]reg.VecVirtual
			for r := range x {
				x[r] = build.YMM()
				build.VPMULLW(operand.Mem{Base: rows[r], Disp: 32 * half}, scales[r], x[r])
			}
			low01, high01 := zip(build.VPUNPCKLBW, build.VPUNPCKHBW, x[0], x[1])
			low23, high23 := zip(build.VPUNPCKLBW, build.VPUNPCKHBW, x[2], x[3])
			quads[0], quads[1] = zip(build.VPUNPCKLWD, build.VPUNPCKHWD, low01, low23)
			quads[2], quads[3] = zip(build.VPUNPCKLWD, build.VPUNPCKHWD, high01, high23)
			// The unpacking stays within 128-bit lanes, which this puts in order.
			for part, lanes := range []operand.U8{0x20, 0x20, 0x31, 0x31} {
				out := build.YMM()
				build.VPERM2I128(lanes, quads[part%2*2+1], quads[part%2*2], out)
				build.VMOVUPS(out, operand.Mem{Base: dst, Disp: 128*half + 32*part})
			}
		}
		for _, row := range rows {
			build.ADDQ(operand.U8(64), row)
		}
		build.ADDQ(stride, dst)
	})
	build.VZEROUPPER()
	build.RET()
}
