package spike

// MarkKind says what happened at a [Mark].
type MarkKind int

// The kinds of mark.
const (
	// Attached says that nothing before it was observed. It comes with the first watermark or not at all.
	Attached MarkKind = iota + 1
	// Lost begins unobserved time, and Regained ends it. Such pairs may overlap.
	Lost
	Regained
	// Rise and Fall are the edges of a TTL line.
	Rise
	Fall
)

// Mark is an event of a live source that is no spike. The watermark covers it too.
type Mark struct {
	Time Time
	Kind MarkKind
	// Line is that of a Rise or Fall.
	Line int
}
