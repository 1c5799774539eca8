package artefact

import (
	"math"
	"strconv"

	"kappa/spike"
)

const (
	// A cell's spikes can be sorted up to about 50 µm away. Where the depths are unknown, two
	// numbers span the neighbours of a probe with two columns.
	nearUM       = 50
	nearChannels = 2
)

// place says how close the electrodes of all units of a set are, as far as the source tells.
type place int

const (
	apart place = iota
	neighbouring
	sameChannel
)

func (p place) clause() string {
	return [...]string{neighbouring: ", on neighbouring channels", sameChannel: ", on the same channel"}[p]
}

func placeOf(details []spike.Unit, set []int) place {
	closest := sameChannel
	for a, unit := range set {
		for _, other := range set[:a] {
			closest = min(closest, placeOfPair(details[unit], details[other]))
		}
	}
	return closest
}

func placeOfPair(a, b spike.Unit) place {
	if a.Group != b.Group {
		return apart
	}
	if a.Channel != "" && a.Channel == b.Channel {
		return sameChannel
	}
	if a.DepthUM != nil && b.DepthUM != nil {
		return nearIf(math.Abs(*a.DepthUM-*b.DepthUM) <= nearUM)
	}
	x, errX := strconv.Atoi(a.Channel)
	y, errY := strconv.Atoi(b.Channel)
	return nearIf(errX == nil && errY == nil && max(x-y, y-x) <= nearChannels)
}

func nearIf(near bool) place {
	if near {
		return neighbouring
	}
	return apart
}
