package schemas

// Fact is something that the user knows of a session, such as its animal. It is no result, so [Tables] lacks it.
type Fact struct {
	Fact string `parquet:"fact"`
	// Value is text even if it looks like a number, and nil if it is not known.
	Value *string `parquet:"value"`
}

// Table returns "facts".
func (Fact) Table() string { return "facts" }
