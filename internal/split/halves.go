package split

import "math/rand/v2"

const (
	// Groups is the number of stretches of time that the errors of a half are taken from. Each holds blocks of both.
	Groups = 20
	// wantedBins is the length of a block where there is time enough. It is 50 default drift windows, so that a
	// fit sees slow changes of rate, and neighbouring blocks share little of their noise.
	wantedBins = 1000
)

// Block is the bins [From, To), which belong to half 0 or 1, and to one of the [Groups].
type Block struct {
	From, To    int64
	Half, Group int
}

// Halves cuts about `most` of some bins into pairs of blocks of at least `least` bins, spread evenly over the session.
// A seeded coin gives one of each pair to each half, so that no rhythm of the experiment can part them. It returns
// nil if there are too few bins.
func Halves(bins, most, least int64) (blocks []Block) {
	if bins < 2*Groups*least {
		return nil
	}
	used := min(bins, max(most, 2*Groups*least))
	pairs := Groups * max(used/(2*Groups*max(wantedBins, least)), 1)
	length, stride := used/(2*pairs), bins/pairs
	groups := Even{Total: pairs, Count: Groups}
	coins := rand.New(rand.NewPCG(1, 0xf01d))
	for pair := range pairs {
		first := coins.IntN(2)
		for block := range 2 {
			from := pair*stride + int64(block)*length
			blocks = append(blocks, Block{From: from, To: from + length, Half: block ^ first, Group: groups.Of(pair)})
		}
	}
	return blocks
}
