package schemas

func gtasTables() []Row { return []Row{GTaSMarking{}} }

// GTaSMarking is one member of one marking.
type GTaSMarking struct {
	Scope
	Marking int64  `parquet:"marking"`
	Unit    string `parquet:"unit,dict"`
	// RateHz is the rate of the marking's events, and Participation the
	// probability that this member fires in one.
	RateHz        float64  `parquet:"rate_hz"`
	LagS          *float64 `parquet:"lag_s"`
	JitterS       *float64 `parquet:"jitter_s"`
	Participation float64  `parquet:"participation"`
	// Kind is "single" or "exchangeable".
	Kind string `parquet:"kind,dict"`
}

// Table returns "gtas_markings".
func (GTaSMarking) Table() string { return "gtas_markings" }

// GTaSSettings holds the options of the gtas fit. The zero value is the default.
type GTaSSettings struct{}

func (s GTaSSettings) validate() error { return nil }
