package schemas

// Pair holds the covariance of two units, which may be the same.
type Pair struct {
	Scope
	UnitI       string   `parquet:"unit_i,dict"`
	UnitJ       string   `parquet:"unit_j,dict"`
	K2          *float64 `parquet:"k2"`
	Correlation *float64 `parquet:"correlation"`
	SE          *float64 `parquet:"se"`
	K2Local     *float64 `parquet:"k2_local"`
	Q           *float64 `parquet:"q"`
	SELocal     *float64 `parquet:"se_local"`
	// QDeficit is like Q, for too little joint firing.
	QDeficit *float64 `parquet:"q_deficit"`
	// Suspect is as in [Triplet].
	Suspect *string `parquet:"suspect"`
}

// Triplet holds the third joint cumulant of three units, which may repeat.
type Triplet struct {
	Scope
	UnitI        string   `parquet:"unit_i,dict"`
	UnitJ        string   `parquet:"unit_j,dict"`
	UnitK        string   `parquet:"unit_k,dict"`
	K3           *float64 `parquet:"k3"`
	Coincidences *int64   `parquet:"coincidences"`
	SE           *float64 `parquet:"se"`
	K3Local      *float64 `parquet:"k3_local"`
	Q            *float64 `parquet:"q"`
	SELocal      *float64 `parquet:"se_local"`
	// Excess is the probability of all three being active, less that of their own pairwise maximum-entropy model.
	Excess   *float64 `parquet:"excess"`
	ExcessSE *float64 `parquet:"excess_se"`
	// QSpecific tests whether the cumulant exceeds what input shared across the population predicts. It is
	// never below Q. QDeficit is like Q, for a cumulant below 0.
	QSpecific *float64 `parquet:"q_specific"`
	QDeficit  *float64 `parquet:"q_deficit"`
	// Suspect is the reason to take a discovery for an artefact, as a clause without capital or full stop:
	// "40 of its 108 coincidences lie within 0.1 ms". It is null for all other sets.
	Suspect *string `parquet:"suspect"`
	// QTest names the test that gave Q. It is null where Q is, and in tables that predate it.
	QTest *string `parquet:"q_test,dict"`
}

// The values of [Triplet.QTest]. The screen reads the sums alone, and is the more cautious.
const (
	TestScreen  = "screen"
	TestShuffle = "shuffle"
)

// TopTriplet is one of the strongest discoveries (q < 0.05), ranked from 1. The specific ones that are not
// suspect come first, then the others that are not suspect, up to 20 in all. Up to 5 suspects follow them.
// Within each of the three groups the most significant comes first.
type TopTriplet struct {
	Triplet
	Rank int64 `parquet:"rank"`
}

// Population holds the k-statistics of the count summed over all units.
type Population struct {
	Scope
	Bins       int64    `parquet:"bins"`
	K1         *float64 `parquet:"k1"`
	K2         *float64 `parquet:"k2"`
	K3         *float64 `parquet:"k3"`
	K4         *float64 `parquet:"k4"`
	K5         *float64 `parquet:"k5"`
	K6         *float64 `parquet:"k6"`
	CuBICOrder *int64   `parquet:"cubic_order"`
	// Of the sets of distinct units that were tested, the significant have q < 0.05.
	PairsTested         int64 `parquet:"pairs_tested"`
	PairsSignificant    int64 `parquet:"pairs_significant"`
	TripletsTested      int64 `parquet:"triplets_tested"`
	TripletsSignificant int64 `parquet:"triplets_significant"`

	// The errors are those of a jackknife over blocks of time.
	K1SE *float64 `parquet:"k1_se"`
	K2SE *float64 `parquet:"k2_se"`
	K3SE *float64 `parquet:"k3_se"`
	K4SE *float64 `parquet:"k4_se"`
	K5SE *float64 `parquet:"k5_se"`
	K6SE *float64 `parquet:"k6_se"`

	K2Local *float64 `parquet:"k2_local"`
	K3Local *float64 `parquet:"k3_local"`
	// CuBICOrderPlain lacks the guard of CuBICOrder against shared rate changes.
	CuBICOrderPlain *int64 `parquet:"cubic_order_plain"`
	// TripletsSignificantPlain counts the discoveries that the plain estimates would
	// give, and DriftShare is the part of their summed k3 that drift correction removes.
	TripletsSignificantPlain *int64   `parquet:"triplets_significant_plain"`
	DriftShare               *float64 `parquet:"drift_share"`

	// LeastProbability is the smallest probability that the bins measure to 10%. The
	// times are those needed for the mean triplet, and for three units of median activity.
	LeastProbability         *float64 `parquet:"least_probability"`
	MeanTripletProbability   *float64 `parquet:"mean_triplet_probability"`
	MeanTripletTimeS         *float64 `parquet:"mean_triplet_time_s"`
	MedianTripletProbability *float64 `parquet:"median_triplet_probability"`
	MedianTripletTimeS       *float64 `parquet:"median_triplet_time_s"`

	// The suspects are among the significant. The counts are null if the run could not look for suspects.
	// Like the three below, they are also null in tables of format 1.
	PairsSuspect    *int64 `parquet:"pairs_suspect"`
	TripletsSuspect *int64 `parquet:"triplets_suspect"`
	// TripletsSpecific counts the significant triplets that have q_specific < 0.05 and are not suspect.
	TripletsSpecific *int64 `parquet:"triplets_specific"`
	// The deficits have q_deficit < 0.05.
	PairsDeficit    *int64 `parquet:"pairs_deficit"`
	TripletsDeficit *int64 `parquet:"triplets_deficit"`
	// TripletsShuffled counts those that were given the shuffle test. It is null if the run could not make it.
	TripletsShuffled *int64 `parquet:"triplets_shuffled"`
}

// Table returns "pairs".
func (Pair) Table() string { return "pairs" }

// Table returns "triplets".
func (Triplet) Table() string { return "triplets" }

// Table returns "top_triplets".
func (TopTriplet) Table() string { return "top_triplets" }

// Table returns "population".
func (Population) Table() string { return "population" }
