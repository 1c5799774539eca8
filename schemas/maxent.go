package schemas

func maxentTables() []Row { return nil }

// MaxEntSettings holds the options of the maxent fit. The zero value is the default.
type MaxEntSettings struct{}

func (s MaxEntSettings) validate() error { return nil }
