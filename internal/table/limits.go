package table

// Input beyond these limits is refused. docs/data.md lists them, with those of
// package source.
const (
	MaxTrainingRows   = 10_000_000  // that are held in memory
	maxTrainingValues = 200_000_000 // likewise, of rows × coded inputs
	maxSpooledRows    = 2_000_000_000

	maxSpooledBytes = 4 << 30 // a JSON document, or a workbook or Parquet file that is piped or gzipped
)

// These bound the work and memory spent on a guess or a batch.
const (
	sampleRows     = 1000 // to find a column's kind
	lookAheadBytes = 32 << 20
	batchBytes     = 16 << 20
)
