package table

import (
	"bufio"
	"slices"
	"strings"

	"github.com/gpstream/gpstream/internal/table/source"
)

// foreignFormats are often taken for tables. Each is known by its first bytes.
var foreignFormats = []struct {
	magics []string
	remedy string
}{
	{[]string{"\xd0\xcf\x11\xe0"}, "an .xls or password-protected workbook; save it as plain .xlsx or CSV"},
	{[]string{"\x28\xb5\x2f\xfd"}, "compressed with zstd; pipe it in with zstd -dc"},
	{[]string{"\xfd7zXZ"}, "compressed with xz; pipe it in with xz -dc"},
	{[]string{"BZh91AY"}, "compressed with bzip2; pipe it in with bzip2 -dc"},
	{[]string{"ARROW1\x00"}, "an Arrow file; save it as Parquet or CSV"},
	{[]string{"\x93NUMPY"}, "a NumPy array; save it with numpy.savetxt"},
	{[]string{"\x80\x04\x95", "\x80\x05\x95"}, "a Python pickle; save the frame with to_parquet or to_csv"},
	{append(oldStataMagics(), "<stata_dta>"), "a Stata file; save it as CSV with export delimited"},
	{[]string{"$FL2", "$FL3"}, "an SPSS file; save it with SAVE TRANSLATE /TYPE=CSV /FIELDNAMES"},
	{[]string{strings.Repeat("\x00", 12) + "\xc2\xea\x81\x60", "HEADER RECORD*******"}, "a SAS file; save it with PROC EXPORT and DBMS=CSV"},
	{[]string{"X\n\x00\x00\x00", "RDX2\n", "RDX3\n"}, "an R data file; load it in R, and save the table with write.csv"},
	{[]string{"MATLAB 5.0 MAT", "MATLAB 7.3 MAT"}, "a MATLAB file; save the table as CSV with writetable or writematrix"},
	{[]string{"SQLite format 3\x00"}, `an SQLite database; pipe a table in with sqlite3 -header -csv FILE "select * from TABLE"`},
	{[]string{"\x89HDF", "CDF\x01", "CDF\x02"}, "an HDF5 or NetCDF file; save the table as Parquet or CSV"},
	{[]string{"%PDF-"}, "a PDF document; save the table as CSV"},
	{[]string{"<!DOCTYPE", "<!doctype", "<html"}, "a web page, not a table; download the raw file"},
	{[]string{"<?xml"}, "an XML document; save the table as CSV or .xlsx"},
}

// oldStataMagics are a version of the format before Stata 13, a byte order, and the type of file.
func oldStataMagics() (magics []string) {
	for version := byte(104); version <= 115; version++ {
		magics = append(magics, string([]byte{version, 1, 1}), string([]byte{version, 2, 1}))
	}
	return magics
}

// foreignFormat says what content is and what to do with it, or returns "".
func foreignFormat(content *bufio.Reader) string {
	for _, format := range foreignFormats {
		if slices.ContainsFunc(format.magics, func(magic string) bool { return source.StartsWith(content, magic) }) {
			return "this is " + format.remedy
		}
	}
	return ""
}
