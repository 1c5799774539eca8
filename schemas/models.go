package schemas

// The names of the models.
const (
	ModelDG     = "dg"
	ModelGTaS   = "gtas"
	ModelHawkes = "hawkes"
	ModelLatent = "latent"
	ModelMaxEnt = "maxent"
)

// defaultModels lists every family, in the order of their names.
func defaultModels() []string {
	return []string{ModelDG, ModelGTaS, ModelHawkes, ModelLatent, ModelMaxEnt}
}

// Fit is a model's report on itself.
type Fit struct {
	Scope
	Model string `parquet:"model"`
	// Converged is true if there is a valid model, and the search for it met its tolerance.
	Converged bool `parquet:"converged"`
	// Notes holds one note on each line.
	Notes string `parquet:"notes"`
	Units int64  `parquet:"units"`
	// PairMisfit and TripletMisfit are the root mean square of
	// (observed - predicted)/se over the compared sets of distinct units.
	PairMisfit    *float64 `parquet:"pair_misfit"`
	TripletMisfit *float64 `parquet:"triplet_misfit"`
	// Stop says how the search for a valid model ended. It is null if there is none, and in tables that predate it.
	Stop *string `parquet:"stop"`
	// Bins is how many the fit read. In a running session it may be behind [Population.Bins].
	Bins *int64 `parquet:"bins"`
}

// The values of [Fit.Stop].
const (
	StopSolved    = "solved"
	StopStepLimit = "step_limit"
	StopStalled   = "stalled"
)

// FitParameter is a fitted value of a whole model, or of one of its units.
type FitParameter struct {
	Scope
	Model     string   `parquet:"model,dict"`
	Parameter string   `parquet:"parameter,dict"`
	Unit      *string  `parquet:"unit"`
	Value     *float64 `parquet:"value"`
}

// The values of [Comparison.Statistic].
const (
	StatisticCumulant         = "cumulant"
	StatisticPopulation       = "population_cumulant"
	StatisticBinaryCumulant   = "binary_cumulant"
	StatisticBinaryPopulation = "binary_population_cumulant"
)

// Comparison sets a measured cumulant beside a model's prediction.
type Comparison struct {
	Scope
	Model     string   `parquet:"model,dict"`
	Statistic string   `parquet:"statistic,dict"`
	Order     int64    `parquet:"order"`
	UnitI     *string  `parquet:"unit_i"`
	UnitJ     *string  `parquet:"unit_j"`
	UnitK     *string  `parquet:"unit_k"`
	Observed  *float64 `parquet:"observed"`
	Predicted *float64 `parquet:"predicted"`
	SE        *float64 `parquet:"se"`
}

// ModelText is a piece of a model file. It travels like the rows of a table, and
// the reporter joins the pieces of each file in their order.
type ModelText struct {
	File string `parquet:"file"`
	Text string `parquet:"text"`
}

// Table returns "fits".
func (Fit) Table() string { return "fits" }

// Table returns "fit_parameters".
func (FitParameter) Table() string { return "fit_parameters" }

// Table returns "comparisons".
func (Comparison) Table() string { return "comparisons" }

// Table returns "models".
func (ModelText) Table() string { return "models" }
