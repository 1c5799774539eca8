package fits

import (
	"context"

	"kappa/analysis/internal/view"
	"kappa/family"
	"kappa/family/catalog"
	"kappa/schemas"
)

// Conditions gathers the fits of each segment at one bin width, for the families that compare them.
type Conditions struct {
	settings schemas.Settings
	// byFamily has the fit of all epochs, and then that of each condition.
	byFamily map[string][]*family.Fit
	// room is how many more bytes the fits may take. Once it is below 0, none is kept.
	room int64
}

// NewConditions returns an empty collection that may take so many bytes.
func NewConditions(settings schemas.Settings, bytes int64) *Conditions {
	return &Conditions{settings: settings, byFamily: map[string][]*family.Fit{}, room: bytes}
}

// Add takes the fits of the next segment, by family, and keeps only what a comparison reads.
func (c *Conditions) Add(fitted map[string]*family.Fit) {
	for name, fit := range fitted {
		if _, compares := catalog.Named(name).(family.ConditionComparer); !compares {
			continue
		}
		if sized, known := fit.Detail.(interface{ Bytes() int64 }); known {
			c.room -= sized.Bytes()
		}
		c.byFamily[name] = append(c.byFamily[name], &family.Fit{Outcome: fit.Outcome, Detail: fit.Detail})
	}
	if c.room < 0 {
		clear(c.byFamily)
	}
}

// Compare adds what the fits tell about the conditions, of which there must be two or more, to some tables.
func (c *Conditions) Compare(ctx context.Context, tables *view.Tables) error {
	if c.room < 0 {
		tables.Warn("The conditions' fits are not compared, since --memory cannot hold them all. " +
			"Raise it, or choose fewer --maxent-units.")
		return nil
	}
	for _, chosen := range catalog.Chosen(c.settings) {
		comparer, compares := chosen.(family.ConditionComparer)
		if !compares {
			continue
		}
		fitted := c.byFamily[chosen.About().Name]
		if err := comparer.CompareConditions(ctx, fitted[0], fitted[1:], tables, &tables.Notes); err != nil {
			return err
		}
	}
	return nil
}
