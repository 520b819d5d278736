package table

// Input beyond these limits is refused. docs/data.md lists them, with those of
// package source.
const (
	maxTrainingRows   = 10_000_000
	maxTrainingValues = 200_000_000 // rows × coded inputs

	maxSpooledBytes = 4 << 30 // a JSON document, or a workbook or Parquet file that is piped or gzipped
)

// These bound the work and memory spent on a guess or a batch.
const (
	sampleRows     = 1000 // to find a column's kind
	lookAheadBytes = 32 << 20
	batchBytes     = 16 << 20
)
