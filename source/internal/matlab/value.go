// Package matlab reads spikes from MAT-files of version 5 to 7 and of version 7.3.
// Both versions are decoded to one tree of values, which is searched for spikes.
package matlab

import (
	"slices"

	"kappa/internal/fault"
	"kappa/source/internal/array"
	"kappa/source/internal/hdf5"
	"kappa/source/internal/scan"
)

// Format covers cells, structs, two-column matrices, rasters, and the structs of some sorters.
var Format = scan.Format{
	Names:     []string{"matlab", "mat"},
	Title:     "MATLAB",
	Recognise: recognise,
	Scan:      read,
	Variables: true,
	Intervals: true,
	Columns:   true,
}

// Bounds on the tree, which references could make endless.
const maxDepth, maxValues = 32, 1_000_000

type kind int

const (
	other kind = iota
	numeric
	sparse
	cell
	structure
	characters
)

// value is a MATLAB array. Its elements run down the columns.
type value struct {
	kind  kind
	shape []int64
	// numbers streams `count` elements from a position; of a sparse matrix, those that are stored.
	numbers numberReader
	// stored counts the numbers that encode characters.
	stored int64
	// rows and columnStarts locate the stored elements of a sparse matrix.
	rows, columnStarts func() (*array.Vector, error)
	// A structure has one child for each field of each element.
	fields   []string
	children []*value
}

type numberReader func(from, count int64) (*array.Vector, error)

func (v *value) length() int64 {
	length := int64(1)
	for _, size := range v.shape {
		length *= size
	}
	return length
}

func (v *value) isVector() bool {
	return v.length() == 0 || slices.Contains(v.shape, v.length())
}

func (v *value) all() (*array.Vector, error) { return v.numbers(0, v.length()) }

// budget counts the values of one file.
type budget struct {
	path   string
	values int
}

func (b *budget) spend(depth int) error {
	b.values++
	if b.values > maxValues || depth > maxDepth {
		return fault.Input("%s: it holds over %d arrays, or nests them over %d deep; "+
			"save the spikes in a file of their own", b.path, maxValues, maxDepth)
	}
	return nil
}

func recognise(p scan.Probe) bool {
	return scan.Magic("MATLAB 5.", "MATLAB 7.")(p) ||
		len(p.Head) >= headerBytes && string(p.Head[headerBytes-4:headerBytes]) == "\x00\x01IM"
}

func read(path string, options scan.Options, sink *scan.Sink) error {
	variable, _ := cutRoles(options.Variable)
	return withVariables(path, variable, func(variables *value) error {
		chosen, err := choose(path, variables, options)
		switch {
		case err != nil:
			return err
		case !chosen.hasTrials && options.Intervals+options.Condition != "":
			return fault.Input("%s: %s has no table of trials for --intervals or --condition; give them with --epochs",
				path, chosen.path)
		case !chosen.hasColumns:
			sink.IgnoreColumns(options, chosen.path)
		}
		return chosen.deliver(path, options, sink)
	})
}

// withVariables opens a file for the duration of a call. It may pass over the variables that a choice rules out.
func withVariables(path, choice string, use func(variables *value) error) error {
	file, err := scan.Open(path)
	if err != nil {
		return err
	}
	defer file.Release()
	head, err := file.Bytes(0, min(file.Size, 1024), "the header")
	if err != nil {
		return err
	}
	var variables *value
	if hdf5.Is(head) {
		variables, err = decodeHDF5(file, choice)
	} else {
		decoder := &classicDecoder{budget: budget{path: file.Path}}
		defer decoder.release()
		variables, err = decoder.decode(file)
	}
	if err != nil {
		return err
	}
	return use(variables)
}
