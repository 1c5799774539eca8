package schemas

func dgTables() []Row { return []Row{DGPair{}} }

// DGPair is the latent correlation of two different units.
type DGPair struct {
	Scope
	UnitI string `parquet:"unit_i,dict"`
	UnitJ string `parquet:"unit_j,dict"`
	// Latent is the model's value, and Pairwise the one before any repair.
	Latent   *float64 `parquet:"latent"`
	Pairwise float64  `parquet:"latent_pairwise"`
	Clamped  bool     `parquet:"clamped"`
}

// Table returns "dg_pairs".
func (DGPair) Table() string { return "dg_pairs" }
