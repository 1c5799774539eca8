package pipeline

import (
	"context"
	"encoding/json"
	"errors"

	"kappa/internal/fault"
	"kappa/pipeline/internal/bus"
	"kappa/spike"
)

// nameQuery asks a reporter whether it would write a session, since only it knows its folder and its --overwrite.
// The answer is empty, or else the reason why not.
type nameQuery struct {
	Session string `json:"session"`
	// Pending says that an earlier session of that name is published, and not yet written.
	Pending bool `json:"pending,omitzero"`
}

// answerNameQuery also answers a request that only asks whether a reporter is there.
func (h *host) answerNameQuery(request []byte) []byte {
	var query nameQuery
	if json.Unmarshal(request, &query) != nil || query.Session == "" {
		return nil
	}
	err := h.output.check(query.Session, false)
	if err == nil && query.Pending && !h.output.Overwrite {
		err = fault.Input("an earlier session %q is still being analysed; choose another --session", query.Session)
	}
	if !errors.Is(err, spike.ErrBadInput) { // a full disk is waited for
		return nil
	}
	return []byte(err.Error())
}

// checkName refuses a recording whose results would be refused later, when nobody is watching.
// A rig's session gets another name instead.
func (h *host) checkName(ctx context.Context, t *ticket, c command) error {
	if c.Source.Info().Live {
		return nil
	}
	query := nameQuery{Session: c.Name}
	if t.Published {
		outcome, err := h.bus.Outcome(ctx, t.Run)
		if err != nil {
			return err
		}
		query.Pending = outcome == nil && !t.Aborted
	}
	request, _ := json.Marshal(query) // plain data
	if refusal := h.bus.Ask(bus.Results, request); len(refusal) > 0 {
		return fault.Input("the reporter cannot take this session: %s", refusal)
	}
	return nil
}
