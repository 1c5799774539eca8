package study

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"

	"kappa/internal/fault"
	"kappa/internal/version"
	"kappa/schemas"
	"kappa/spike"
	"kappa/tables"
)

// fingerprintNote starts the note that holds a session's fingerprint. A note is written at once with the tables, by
// whichever process writes them. Later releases must find it, so its words stay.
const fingerprintNote = "The fingerprint of the spikes and settings, by which a study knows that it is done, is "

// sign gives each session of one recording the fingerprint of all that its results depend on.
func sign(ctx context.Context, parts []part) error {
	recording, err := digest(ctx, parts[0])
	if err != nil {
		return err
	}
	for at := range parts {
		p := &parts[at]
		settings, err := json.Marshal(p.Settings)
		if err != nil {
			return err
		}
		p.fingerprint = fmt.Sprintf("%.16x", sha256.Sum256(slices.Concat(recording, settings)))
		p.Source = signed{p.Source, fingerprintNote + p.fingerprint + "."}
	}
	return nil
}

// digest hashes the spikes as they are read, so that it covers every file and flag that decides how.
func digest(ctx context.Context, p part) ([]byte, error) {
	hash := sha256.New()
	describe := json.NewEncoder(hash).Encode
	info := p.Source.Info()
	err := describe([]any{version.String(), p.Epochs, info.Coverage, info.First, info.Last, info.Resolution})
	if err != nil {
		return nil, err
	}
	for _, path := range p.Compare {
		model, err := os.ReadFile(path)
		if err != nil {
			return nil, fault.Input("%s: cannot read it: %w; check --compare", path, fault.Cause(err))
		}
		hash.Write(model)
	}
	var spikes []byte
	err = p.Source.Stream(ctx, func(batch spike.Batch) error {
		if len(batch.NewUnits) > 0 {
			if err := describe(batch.NewUnits); err != nil {
				return err
			}
		}
		spikes = spikes[:0]
		for s, t := range batch.Times {
			spikes = binary.LittleEndian.AppendUint64(spikes, uint64(t))
			spikes = binary.LittleEndian.AppendUint32(spikes, batch.Units[s])
		}
		hash.Write(spikes)
		return nil
	})
	return hash.Sum(nil), err
}

// signed is a source with one more note.
type signed struct {
	spike.Source
	note string
}

func (s signed) Info() spike.Info {
	info := s.Source.Info()
	info.Assumptions = append(slices.Clip(info.Assumptions), s.note)
	return info
}

// storedFingerprint is "" for results that are partial or damaged, or that no study wrote.
func storedFingerprint(dir, session string) (fingerprint string, present bool) {
	described, err := tables.ReadIfPresent[schemas.Session](dir, session)
	if len(described) == 0 || described[0].Partial {
		return "", len(described) > 0 || err != nil
	}
	notes, _ := tables.Read[schemas.Note](dir, session)
	for _, note := range notes {
		if rest, found := strings.CutPrefix(note.Text, fingerprintNote); found {
			return strings.TrimSuffix(rest, "."), true
		}
	}
	return "", true
}
