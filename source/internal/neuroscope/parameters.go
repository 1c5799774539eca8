package neuroscope

import (
	"bytes"
	"encoding/xml"
	"io"
	"strconv"
	"strings"

	"kappa/internal/fault"
	"kappa/source/internal/array"
	"kappa/source/internal/lines"
	"kappa/spike"
)

// parameters is what is used of a session's .xml file.
type parameters struct {
	Rate  float64 `xml:"acquisitionSystem>samplingRate"`
	Units []struct {
		Group     string `xml:"group"`
		Cluster   string `xml:"cluster"`
		Structure string `xml:"structure"`
	} `xml:"units>unit"`
}

// readParameters returns the zero value if there is no such file.
func readParameters(path string) (parameters, error) {
	text, err := lines.Sidecar(path)
	if text == nil {
		return parameters{}, err
	}
	decoder := xml.NewDecoder(bytes.NewReader(text))
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) {
		return r, nil // it has been decoded
	}
	var p parameters
	if err := decoder.Decode(&p); err != nil {
		return parameters{}, fault.Input("%s: cannot read its sampling rate (%w); mend it, or pass --sample-rate",
			path, err)
	}
	return p, nil
}

// namer describes the clusters of one electrode group.
func (p parameters) namer(group string) array.Namer {
	const noiseCluster, multiUnitCluster = 0, 1
	regions := map[string]string{}
	for _, unit := range p.Units {
		if strings.TrimSpace(unit.Group) == group {
			regions[strings.TrimSpace(unit.Cluster)] = strings.TrimSpace(unit.Structure)
		}
	}
	return func(id int64) spike.Unit {
		cluster := strconv.FormatInt(id, 10)
		unit := spike.Unit{Label: group + ":" + cluster, Quality: "good", Group: group, Region: regions[cluster]}
		switch id {
		case noiseCluster:
			unit.Quality = "noise"
		case multiUnitCluster:
			unit.Quality = "mua"
		}
		return unit
	}
}
