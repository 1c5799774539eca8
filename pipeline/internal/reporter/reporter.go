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
	for err == nil {
		var received schemas.Message
		if received, err = in.Receive(ctx); err != nil {
			break
		}
		switch message := received.(type) {
		case schemas.Rows:
			err = tables.Write(message)
		case schemas.Close:
			return open.Session, tables.Commit(open.Settings, message.Partial)
		default:
			err = stage.Unexpected(message)
		}
	}
	return "", err
}
