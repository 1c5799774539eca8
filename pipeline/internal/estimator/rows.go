package estimator

import (
	"context"
	"iter"

	"kappa/internal/modelfile/spec"
	"kappa/pipeline/internal/stage"
	"kappa/schemas"
)

// batchRows keeps a message of triplets below the default payload limit.
const batchRows = 8192

func sendAll(ctx context.Context, out stage.Sender, messages ...schemas.Message) error {
	for _, message := range messages {
		if err := out.Send(ctx, message); err != nil {
			return err
		}
	}
	return nil
}

// sendRows streams a table of any length.
func sendRows[R schemas.Row](ctx context.Context, out stage.Sender, rows iter.Seq[R]) error {
	var batch []R
	for row := range rows {
		if batch = append(batch, row); len(batch) == batchRows {
			if err := out.Send(ctx, schemas.RowsOf(batch...)); err != nil {
				return err
			}
			batch = batch[:0]
		}
	}
	return out.Send(ctx, schemas.RowsOf(batch...))
}

var number = spec.Number
