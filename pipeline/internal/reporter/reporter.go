// Package reporter is the last stage: it writes result rows as Parquet tables.
package reporter

import (
	"context"

	"kappa/internal/store"
	"kappa/pipeline/internal/stage"
	"kappa/schemas"
)

// Run writes one session under dir and returns its name. The tables appear when
// the session closes; after an error, none do.
func Run(ctx context.Context, in stage.Receiver, dir string, overwrite bool) (session string, err error) {
	open, err := stage.ReceiveOpen(ctx, in)
	if err != nil {
		return "", err
	}
	tables, err := store.Begin(dir, open.Session, overwrite)
	if err != nil {
		return "", err
	}
	defer tables.Discard()
	totals, err := stage.UntilClose(ctx, in, func(message schemas.Message) error {
		if rows, ok := message.(schemas.Rows); ok {
			return tables.Write(rows)
		}
		return stage.Unexpected(message)
	})
	if err != nil {
		return "", err
	}
	return open.Session, tables.Commit(open.Settings, totals.Partial)
}
