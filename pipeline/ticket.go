package pipeline

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"path/filepath"
	"strings"

	"kappa/internal/fault"
	"kappa/pipeline/internal/bus"
	"kappa/pipeline/internal/ingest"
	"kappa/schemas"
)

// command is a session that has been checked, and is ready to be published.
type command struct {
	ingest.Session
	// givenName is empty if the session's name is the source's default, which for a rig holds the time of day.
	givenName string
	// compared lists the families whose fits give way to model files.
	compared []string
}

// terms returns all that decides the command's messages, by name.
func (c command) terms() map[string]string {
	info := c.Source.Info()
	location := info.Location
	if absolute, err := filepath.Abs(location); err == nil && !info.Live {
		location = absolute
	}
	terms := map[string]string{
		"session":                         c.givenName,
		"source":                          location,
		"the source's content or options": digest([]any{info.Format, info.Last, info.Coverage}),
		"epochs":                          digest(c.Epochs),
		"compare":                         digest(c.Models),
		"ttl":                             fmt.Sprint(c.Lines),
		"speed":                           fmt.Sprint(c.Speed),
		"snapshots":                       c.Snapshots.String(),
		"shards":                          fmt.Sprint(c.Shards),
	}
	maps.Copy(terms, fieldsOf(c.Settings))
	return terms
}

func digest(value any) string {
	encoded, _ := json.Marshal(value) // plain data
	return fmt.Sprintf("%.12x", sha256.Sum256(encoded))
}

// ticket ties a command to its run, so that the same command can resume it.
type ticket struct {
	Run     bus.Run `json:"run"`
	Session string  `json:"session"`
	// Terms are those of the command that began the run.
	Terms map[string]string `json:"terms"`
	// Defaults are the default settings of the release that began it, or nil for the first release.
	Defaults *schemas.Settings `json:"defaults,omitempty"`
	// Fingerprint is a hash of all its messages, once ingest has come to the last.
	Fingerprint string `json:"fingerprint,omitempty"`
	// Published is set once ingest has sent its last message.
	Published bool `json:"published"`
	// Aborted is set if that message ended the session without results.
	Aborted bool `json:"aborted,omitzero"`

	key      string
	revision uint64
}

func readTicket(ctx context.Context, b *bus.Bus, key string) (*ticket, error) {
	key = "ticket." + digest(key)
	t, revision, err := bus.Read[ticket](ctx, b, key)
	t.key = key
	t.revision = revision
	return &t, err
}

// begin gives the ticket to a new run.
func (t *ticket) begin(ctx context.Context, b *bus.Bus, run bus.Run, c command) error {
	*t = ticket{
		Run:      run,
		Session:  c.Name,
		Terms:    c.terms(),
		Defaults: new(schemas.DefaultSettings()),
		key:      t.key,
		revision: t.revision,
	}
	return t.save(ctx, b)
}

// resume returns the command as it was when it began the ticket's run: with that name, and with the
// defaults of that release. If it is another command, the error names what differs.
func (t *ticket) resume(c command) (command, error) {
	defaultsThen := format1Defaults()
	if t.Defaults != nil {
		defaultsThen = *t.Defaults
	}
	began := settingsOf(t.Terms)
	c.Name = t.Session
	c.Settings = keepOldDefaults(c.Settings, withoutModels(schemas.DefaultSettings(), c.compared),
		began, withoutModels(defaultsThen, c.compared))

	now, then := c.terms(), fieldsOf(began) // which spells out the settings that were added since
	maps.Copy(then, t.Terms)
	var changed []string
	for _, name := range keysOf(now, then) {
		if now[name] != then[name] {
			changed = append(changed, fmt.Sprintf("%s was %.80q and is %.80q", name, then[name], now[name]))
		}
	}
	if changed == nil {
		return c, nil
	}
	return c, fault.Input("cannot resume the unfinished session %q with changed settings: %s; "+
		"repeat the first command, or pass --restart to give it up", t.Session, strings.Join(changed, ", "))
}

func (t *ticket) save(ctx context.Context, b *bus.Bus) (err error) {
	t.revision, err = bus.Swap(ctx, b, t.key, t, t.revision)
	if err == nil && t.revision == 0 {
		return fault.Input("another ingest is publishing the session %q; give --session another name", t.Session)
	}
	return err
}
