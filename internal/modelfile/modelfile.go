// Package modelfile reads model files: TOML documents that describe a model of
// any family, to be simulated, solved or compared with a recording.
package modelfile

import (
	"bytes"
	"cmp"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"kappa/internal/fault"
	"kappa/internal/modelfile/dgfile"
	"kappa/internal/modelfile/gtasfile"
	"kappa/internal/modelfile/hawkesfile"
	"kappa/internal/modelfile/maxentfile"
	"kappa/internal/modelfile/spec"
	"kappa/internal/prose"
	"kappa/schemas"
)

// maxBytes is several times a dense matrix of a thousand units.
const maxBytes = 128 << 20

var families = map[string]func(text []byte) (*spec.Model, error){
	schemas.ModelDG:     dgfile.Parse,
	schemas.ModelGTaS:   gtasfile.Parse,
	schemas.ModelHawkes: hawkesfile.Parse,
	schemas.ModelMaxEnt: maxentfile.Parse,
}

// Is reports whether a path is named like a model file.
func Is(path string) bool { return strings.EqualFold(filepath.Ext(path), ".toml") }

// Name returns the name of a model file without its folder and extension.
func Name(path string) string {
	name := strings.ToValidUTF8(filepath.Base(path), "_")
	return cmp.Or(strings.TrimSuffix(name, filepath.Ext(name)), name)
}

// Load reads a model file, and returns its text too.
func Load(path string) (*spec.Model, []byte, error) {
	var text []byte
	file, err := os.Open(path)
	if err == nil {
		text, err = io.ReadAll(io.LimitReader(file, maxBytes+1))
		_ = file.Close()
	}
	switch {
	case err != nil:
		return nil, nil, fault.Input("%s: cannot read it: %w; check the path and its permissions", path, fault.Cause(err))
	case len(text) > maxBytes:
		return nil, nil, fault.Input("%s: it is over %d MiB, the limit of a model file; check that it is the right file", path, maxBytes>>20)
	}
	parsed, err := Parse(path, text)
	return parsed, text, err
}

// Parse reads the text of a model file, whose name starts every error.
func Parse(name string, text []byte) (*spec.Model, error) {
	text = bytes.TrimPrefix(text, []byte("\uFEFF"))
	var header spec.Header
	if err := toml.Unmarshal(text, &header); err != nil {
		return nil, fault.Input("%s: %w; docs/model-files.md describes the format", name, spec.Explain(err))
	}
	parse, known := families[header.Model]
	switch {
	case header.Version < 0 || header.Version > spec.Version:
		return nil, fault.Input("%s: it has version = %d, and this Kappa reads up to %d; upgrade Kappa", name, header.Version, spec.Version)
	case !known:
		return nil, fault.Input("%s: model = %s names no family; set it to one of %s", name, prose.Quote(header.Model), prose.List(slices.Sorted(maps.Keys(families))))
	}
	parsed, err := parse(text)
	if err != nil {
		return nil, fault.Input("%s: %w", name, err)
	}
	parsed.Family = header.Model
	return parsed, nil
}
