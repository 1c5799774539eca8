package phy

import (
	"cmp"
	"slices"
	"strconv"

	"kappa/source/internal/numpy"
	"kappa/source/internal/scan"
)

// maxTemplateChannels bounds templates times channels: 8,000 templates on 2,048 channels.
const maxTemplateChannels = 1 << 24

// placeTemplates gives the channel, depth and shank at which each template has most energy, for a folder
// that Phy has not summarised. A cluster keeps its template's number until it is merged or split.
func placeTemplates(dir string) (ids []string, columns map[string][]string, err error) {
	if locate(dir, "templates.npy") == "" {
		return nil, nil, nil
	}
	var files numpy.Files
	defer files.Release()
	templates, err := files.Open(locate(dir, "templates.npy"))
	if err != nil {
		return nil, nil, err
	}
	peaks, err := peakChannels(templates)
	if err != nil {
		return nil, nil, err
	}
	// Sparse templates list their own channels.
	if path := cmp.Or(locate(dir, "template_ind.npy"), locate(dir, "templates_ind.npy")); path != "" {
		if err := translate(&files, path, peaks); err != nil {
			return nil, nil, err
		}
	}
	columns = map[string][]string{}
	for _, from := range []struct {
		name, file string
		column     int64
	}{
		{"channel", "channel_map.npy", 0},
		{"depth", "channel_positions.npy", 1},
		{"shank", "channel_shanks.npy", 0},
	} {
		if locate(dir, from.file) == "" {
			continue
		}
		columns[from.name], err = lookUp(&files, locate(dir, from.file), peaks, from.column)
		if err != nil {
			return nil, nil, err
		}
	}
	for id := range peaks {
		ids = append(ids, strconv.Itoa(id))
	}
	return ids, columns, nil
}

// peakChannels reads an array of templates by samples by channels. An empty template has the peak -1.
func peakChannels(templates *numpy.Array) ([]int64, error) {
	shape := templates.Shape
	if len(shape) != 3 || templates.Length == 0 || templates.Length/shape[1] > maxTemplateChannels {
		return nil, scan.Damaged(templates.Name, "its shape is %v", shape)
	}
	count, samples, channels := shape[0], shape[1], shape[2]
	values, err := templates.Numbers(0)
	if err != nil {
		return nil, err
	}
	energy := make([]float32, count*channels)
	// In either order the samples are the middle dimension.
	outer, inner := count, channels
	outerStep, innerStep := channels, int64(1)
	if templates.Fortran {
		outer, inner = inner, outer
		outerStep, innerStep = innerStep, outerStep
	}
	for row := range outer * samples {
		start := row / samples * outerStep
		for i := range inner {
			value, err := values.Next()
			if err != nil {
				return nil, err
			}
			energy[start+i*innerStep] += float32(value.Float() * value.Float())
		}
	}
	var peaks []int64
	for own := range slices.Chunk(energy, int(channels)) {
		peak := -1
		if most := slices.Max(own); most > 0 {
			peak = slices.Index(own, most)
		}
		peaks = append(peaks, int64(peak))
	}
	return peaks, nil
}

// position locates an element of a matrix, or of a vector as its one column. It is -1 outside them.
func position(a *numpy.Array, row, column int64) int64 {
	rows, columns := a.Length, int64(1)
	if len(a.Shape) == 2 && (!a.IsVector() || column > 0) {
		rows, columns = a.Shape[0], a.Shape[1]
	}
	switch {
	case row < 0 || row >= rows || column < 0 || column >= columns:
		return -1
	case a.Fortran:
		return column*rows + row
	}
	return row*columns + column
}

// translate replaces each template's peak by the channel that a matrix lists for it.
func translate(files *numpy.Files, path string, peaks []int64) error {
	channels, err := files.Open(path)
	if err != nil {
		return err
	}
	for template, peak := range peaks {
		at := position(channels, int64(template), peak)
		peaks[template] = -1
		if at < 0 {
			continue
		}
		rest, err := channels.Numbers(at)
		if err != nil {
			return err
		}
		peaks[template], err = rest.NextWhole("channel")
		if err != nil {
			return err
		}
	}
	return nil
}

// lookUp returns a column of a small array at the given rows, with "" for those it lacks.
func lookUp(files *numpy.Files, path string, rows []int64, column int64) ([]string, error) {
	a, err := files.Open(path)
	if err != nil {
		return nil, err
	}
	stored, err := a.Strings()
	if err != nil {
		return nil, err
	}
	values := make([]string, len(rows))
	for i, row := range rows {
		if at := position(a, row, column); at >= 0 {
			values[i] = stored[at]
		}
	}
	return values, nil
}
