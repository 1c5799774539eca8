package split

import (
	"math/rand/v2"
	"testing"
)

func TestEachPositionLiesBetweenTheStartOfItsPartAndThatOfTheNext(t *testing.T) {
	type division interface {
		Of(position int64) int
		Start(part int) int64
	}
	random := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		count := 1 + random.Int64N(30)
		total := count + random.Int64N(500)
		for _, d := range []division{Into(count, total), Covering(count, total), Even{total, count}} {
			for position := range total {
				part := d.Of(position)
				isLast := int64(part) == count-1
				if int64(part) >= count || position < d.Start(part) || !isLast && position >= d.Start(part+1) {
					t.Fatalf("%#v puts position %d of %d in part %d", d, position, total, part)
				}
			}
		}
	}
}

func TestTheHalvesShareEachGroupEquallyAndNeverOverlap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		least := 20 + random.Int64N(2000)
		bins, most := 2*Groups*least+random.Int64N(1e6), random.Int64N(2e6)
		var lengths [Groups][2]int64
		var end int64
		for _, block := range Halves(bins, most, least) {
			if block.From < end || block.To > bins || block.To-block.From < least {
				t.Fatalf("of %d bins, %+v follows bin %d, and should have %d", bins, block, end, least)
			}
			end = block.To
			lengths[block.Group][block.Half] += block.To - block.From
		}
		for group, both := range lengths {
			if both[0] == 0 || both != lengths[0] || both[0] != both[1] {
				t.Fatalf("group %d has %v bins, and the first %v", group, both, lengths[0])
			}
		}
	}
	if blocks := Halves(2*Groups*50-1, 1e6, 50); blocks != nil {
		t.Errorf("too few bins give %d blocks", len(blocks))
	}
}
