package schemas

func hawkesTables() []Row { return []Row{HawkesEdge{}} }

// HawkesEdge is the number of spikes that one spike of Source adds to Target.
// It does not depend on the bin width.
type HawkesEdge struct {
	Segment   string  `parquet:"segment,dict"`
	Source    string  `parquet:"source,dict"`
	Target    string  `parquet:"target,dict"`
	Weight    float64 `parquet:"weight"`
	SE        float64 `parquet:"se"`
	Connected bool    `parquet:"connected"`
}

// Table returns "hawkes_edges".
func (HawkesEdge) Table() string { return "hawkes_edges" }

// HawkesSettings holds the options of the hawkes fit. The zero value is the default.
type HawkesSettings struct{}

func (s HawkesSettings) validate() error { return nil }
