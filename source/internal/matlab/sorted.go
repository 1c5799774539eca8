package matlab

import (
	"cmp"
	"math"

	"kappa/internal/fault"
	"kappa/internal/vocabulary"
	"kappa/source/internal/array"
	"kappa/source/internal/scan"
	"kappa/source/internal/timebase"
	"kappa/spike"
)

// cellIDs gives the cell of each spike, in vectors that lie beside vectors of times. FieldTrip's field unit does so
// where each vector of times is a whole channel.
type cellIDs struct {
	path    string
	vectors []*value
}

// findCellIDs returns nil unless a field beside the times shows that some vector of them holds several cells.
func findCellIDs(leaves []leaf) (*cellIDs, error) {
	if len(leaves) == 0 {
		return nil, nil
	}
	holder := leaves[0].holder
	for _, name := range holder.fields {
		if vocabulary.RoleOf(name) != vocabulary.Unit { // CellExplorer's ids number the spikes
			continue
		}
		ids := &cellIDs{path: holder.path(name)}
		for at, l := range leaves {
			v := l.holder.get(name)
			if v.kind == cell && len(v.children) == len(leaves) {
				v = v.children[at]
			}
			if v != l.value && v.isNumericVector() && (v.length() == l.length() || v.length() == 0) {
				ids.vectors = append(ids.vectors, v)
			}
		}
		if len(ids.vectors) < len(leaves) {
			continue
		}
		if mixed, err := ids.areMixed(); mixed || err != nil {
			return ids, err
		}
	}
	return nil, nil
}

func (c *cellIDs) areMixed() (bool, error) {
	for _, v := range c.vectors {
		ids, err := v.all()
		if err != nil {
			return false, err
		}
		var first array.Number
		for n := range ids.Length {
			id, err := ids.Next()
			if err != nil {
				return false, err
			}
			if n == 0 {
				first = id
			}
			if id != first {
				return true, nil
			}
		}
	}
	return false, nil
}

// eachSpike visits the spikes of one vector. They belong to the unit `whole`, or to its cells if c is not nil.
func (c *cellIDs) eachSpike(
	at int, times *array.Vector, whole spike.Unit, clock timebase.Clock, sink *scan.Sink,
	visit func(spike.Time, uint32) error,
) error {
	if c == nil || c.vectors[at].length() == 0 {
		return array.EachOfTrain(times, times.Length, clock, whole, sink, visit)
	}
	sink.Assume("%s gives the cell of each spike, so a unit is channel:cell. Cell 0 holds the unsorted spikes.", c.path)
	ids, err := c.vectors[at].all()
	if err != nil {
		return err
	}
	ids.Name = times.Name
	units := array.NewUnits(sink, func(id int64) spike.Unit { return cellOf(whole, id) })
	for range times.Length {
		t, err := times.NextTime(clock)
		if err != nil {
			return err
		}
		id, err := nextCell(ids)
		if err != nil {
			return err
		}
		unit, err := units.Index(id)
		if err != nil {
			return fault.Input("%s: %w", times.Name, err)
		}
		if err := visit(t, unit); err != nil {
			return err
		}
	}
	return nil
}

// nextCell takes NaN, which FieldTrip writes for a spike that was not sorted, as cell 0.
func nextCell(ids *array.Vector) (int64, error) {
	id, err := ids.Next()
	if err != nil || math.IsNaN(id.Float()) {
		return 0, err
	}
	whole, isWhole := id.Whole()
	if !isWhole {
		return 0, ids.Fault("the cell %v is not a whole number; save each cell as an integer", id)
	}
	return whole, nil
}

func cellOf(channel spike.Unit, id int64) spike.Unit {
	label := channel.Label + ":" + array.Plain(id).Label
	unit := array.Sorted(label, cmp.Or(channel.Channel, channel.Name, channel.Label), id)
	unit.Group = channel.Group
	unit.Region = channel.Region
	unit.DepthUM = channel.DepthUM
	if channel.Quality == "noise" {
		unit.Quality = channel.Quality
	}
	return unit
}
