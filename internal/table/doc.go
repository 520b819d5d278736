// Package table reads users' tables and writes predictions for them.
//
// It works in three layers. A source turns one file format into records of
// cells. A [Reader] finds the header among them and passes on the data rows.
// [ReadTraining] and [Queries] then read the cells column by column, as
// numbers, times or levels.
//
// Everything streams. When a cell can be read in two ways, as 1,234 and
// 01/02/2024 can, its column looks a bounded way ahead for a cell that settles
// the matter. What is settled holds for the whole column: a later cell that
// disagrees is an error, never a second reading.
//
// The model remembers how its table was spelt, and queries that show no other
// spelling are read in that one.
//
// Each format has a package, and imports point down this list:
//
//	feed                                      passes the rows to training, a model or a predictor
//	table                                     headers, columns, training, queries, output
//	delimited, json, arff, workbook, parquet  one [source.Source] each
//	lines                                     encodings and line endings, for the text formats
//	sniff                                     what a cell, a row or a column's sample looks like
//	numeral                                   numbers as people write them
//	source, audit                             cells, records, limits and messages; signs of a misreading
//
// To add a format, implement [source.Source], or [source.Named] if the format
// names its columns, and recognise it in format.go.
package table
