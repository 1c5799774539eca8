package cumulant

import (
	"math/big"

	"kappa/internal/codec"
)

// Code is for the pipeline's checkpoints. It does nothing to nil sums, and reads
// into sums that were made with the same arguments.
func (s *Sums) Code(c *codec.Codec) {
	if s == nil {
		return
	}
	codec.Int(c, &s.bins, &s.pairLoad, &s.tripletLoad)
	codec.Ints(c, &s.spikes)
	codec.Slice(c, &s.units, func(h *Histogram) { h.code(c) })
	s.population.code(c)
	codec.Slice(c, &s.bursts, func(x *int128) { x.code(c) })
	s.pairs.code(c)
	s.triplets.code(c)

	type wideCell struct {
		Plane, Offset int
		Sum           *big.Int
	}
	var wide []wideCell
	for cell, sum := range s.wide {
		wide = append(wide, wideCell{cell.plane, cell.offset, sum})
	}
	codec.JSON(c, &wide)
	for _, cell := range wide {
		s.wide[tripletCell{cell.Plane, cell.Offset}] = cell.Sum
	}
}

// Code is like [Sums.Code].
func (l *LocalSums) Code(c *codec.Codec) {
	if l == nil {
		return
	}
	l.head.Code(c)
	l.tail.Code(c)
	codec.Bool(c, &l.started, &l.broken)
	codec.Int(c, &l.windows, &l.load)
	l.population.code(c)
	for _, x := range []*int128{&l.summed.k1, &l.summed.k2, &l.summed.k3, &l.summed.steps} {
		x.code(c)
	}
	l.pairs.code(c)
	l.triplets.code(c)
	l.circular.code(c)
}

// Code is like [Sums.Code].
func (l *Lags) Code(c *codec.Codec) {
	if l == nil {
		return
	}
	l.head.Code(c)
	l.tail.Code(c)
	codec.Bool(c, &l.started)
	codec.Slice(c, (*[]edge)(&l.ended), func(e *edge) {
		codec.Int(c, &e.rows)
		codec.Ints(c, &e.early, &e.late)
	})
	codec.Ints(c, &l.spikes)
	codec.Int(c, &l.load)
	l.sums.code(c)
}

// Code is like [Sums.Code].
func (b *Blocks) Code(c *codec.Codec) {
	if b == nil {
		return
	}
	codec.Int(c, &b.length, &b.bins, &b.load)
	codec.Slice(c, &b.blocks, func(block *Block) {
		block.population.code(c)
		codec.Ints(c, &block.spikes, &block.squares)
	})
}

// Code is like [Sums.Code].
func (c *Counts) Code(coder *codec.Codec) {
	codec.Int(coder, &c.From, &c.To)
	codec.Ints(coder, &c.Bin)
	codec.Ints(coder, &c.Unit, &c.Count)
}

func (h *Histogram) code(c *codec.Codec) {
	codec.Int(c, &h.bins)
	codec.Ints(c, &h.dense)
	codec.JSON(c, &h.sparse)
}

func (x *int128) code(c *codec.Codec) { codec.Int(c, &x.high, &x.low) }

func (p *planes) code(c *codec.Codec) {
	codec.Slice(c, (*[][]int64)(p), func(plane *[]int64) { codec.Ints(c, plane) })
}
