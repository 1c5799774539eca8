// Package vocabulary knows what labs call the columns of their tables. The readers and the Python package both ask it.
package vocabulary

import (
	"regexp"
	"slices"
	"strings"
)

// Role is what a column of a table of spikes holds.
type Role string

// The roles. A name that says none of them has the role "".
const (
	Time Role = "time"
	Unit Role = "unit"
	// Channel is the unit where spikes are not sorted. Otherwise it may differ between the spikes of one unit.
	Channel Role = "channel"
	// Scope is something that a unit has only one of, such as its animal. Ids may restart for each of its values.
	Scope Role = "scope"
	// The clock may restart for each value of a Segment. Trials are segments that all last equally long.
	Segment Role = "segment"
	Trial   Role = "trial"
)

// Samples is the time unit that needs a sample rate.
const Samples = "samples"

var (
	timeWords   = strings.Fields("t ts time times timestamp timestamps spiketime spiketimes")
	fillerWords = strings.Fields("spike spikes in id ids label name number num no index idx")
	timeUnits   = map[string][]string{
		"s":     strings.Fields("s sec secs second seconds"),
		"ms":    strings.Fields("ms msec millisecond milliseconds"),
		"us":    strings.Fields("us µs μs usec microsecond microseconds"),
		"ns":    strings.Fields("ns nsec nanosecond nanoseconds"),
		Samples: strings.Fields("sample samples tick ticks"),
	}
	// roleWords are tried in order, and a name must be made of one role's words alone.
	roleWords = []struct {
		role  Role
		words string
	}{
		{Unit, "unit units unitid cluster clusters clusterid clu neuron neurons neuronid cell cells cellid " +
			"sender senders node gid"},
		{Channel, "channel channels chan ch electrode"},
		{Scope, "population populations pop layer region area structure acronym brain hemisphere animal subject " +
			"mouse rat monkey patient plate well culture slice probe shank tetrode array electrode channel group"},
		{Trial, "trial trials sweep repetition"},
		{Segment, "segment recording session trial trials sweep repetition"},
	}

	camelHump = regexp.MustCompile(`(\p{Ll})(\p{Lu}\p{L})`)
	word      = regexp.MustCompile(`[\p{L}\p{N}]+`)
	eventName = regexp.MustCompile(`(?i)stim|trial|event|start|stop|onset|offset|duration|reward|ttl`)
	// unitSuffix leaves out a bare "_s", which may be a unit's own letter.
	unitSuffix = regexp.MustCompile(`^(.+?)(?:\s*[(\[]\s*(\pL+)\s*[)\]]|[_ ](\pL{2,}))$`)
)

// Words parts a name into words of lower case, so that "Depth (um)" and "depthUm" both give depth and um.
func Words(name string) []string {
	return word.FindAllString(strings.ToLower(camelHump.ReplaceAllString(name, "$1 $2")), -1)
}

// RoleOf tells what a column holds by its name.
func RoleOf(name string) Role {
	telling := slices.DeleteFunc(Words(name), func(w string) bool { return slices.Contains(fillerWords, w) })
	isMadeOf := func(wanted []string) bool {
		isOther := func(w string) bool { return !slices.Contains(wanted, w) }
		return len(telling) > 0 && !slices.ContainsFunc(telling, isOther)
	}
	if isMadeOf(slices.Concat(timeWords, timeUnits[TimeUnit(name)])) {
		return Time
	}
	for _, known := range roleWords {
		if isMadeOf(strings.Fields(known.words)) {
			return known.role
		}
	}
	return ""
}

// TimeUnit returns the time unit that a name such as "milliseconds" or "time_ms" gives, or "". The last one counts.
func TimeUnit(name string) string {
	for _, w := range slices.Backward(Words(name)) {
		for unit, spellings := range timeUnits {
			if slices.Contains(spellings, w) {
				return unit
			}
		}
	}
	return ""
}

// CutTimeUnit splits a name such as "n1 (ms)" into "n1" and "ms". The unit is "" if there is none.
func CutTimeUnit(name string) (label, unit string) {
	if m := unitSuffix.FindStringSubmatch(name); m != nil && TimeUnit(m[2]+m[3]) != "" {
		return m[1], TimeUnit(m[2] + m[3])
	}
	return name, ""
}

// IsTimeWord reports whether a word only says that a column holds times, or in which unit.
func IsTimeWord(w string) bool { return slices.Contains(timeWords, w) || TimeUnit(w) != "" }

// NamesEvents reports whether times under this name are probably those of a task, and no unit's.
func NamesEvents(name string) bool { return eventName.MatchString(name) }
