package table

import (
	"cmp"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// folderOf writes files, given by their paths within it.
func folderOf(t *testing.T, files map[string]string) string {
	t.Helper()
	folder := t.TempDir()
	for name, content := range files {
		path := filepath.Join(folder, name)
		must(t, os.MkdirAll(filepath.Dir(path), 0o700))
		must(t, os.WriteFile(path, []byte(content), 0o600))
	}
	return folder
}

func trainParts(target string, paths ...string) (*Training, error) {
	r, err := OpenAll(paths, Options{})
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return ReadTraining(r, TrainingOptions{Target: target})
}

func TestPartsAreOneTable(t *testing.T) {
	type row struct {
		X float64 `parquet:"x"`
		Y float64 `parquet:"y"`
	}
	for name, c := range map[string]struct {
		files  map[string]string
		target string
		x      []float64
	}{
		"Spark's Parquet": {files: map[string]string{
			"_SUCCESS": "", ".part-0.crc": "\x00\x01", "_temporary/0": "x,y\n9,9\n",
			"part-0.parquet": parquetOf(t, []row{{1, 10}, {2, 20}}), "part-1.parquet": parquetOf(t, []row{}), "part-2.parquet": parquetOf(t, []row{{3, 30}}),
		}},
		"in natural order":  {files: map[string]string{"1.csv": "", "2.csv": "x,y\n1,10\n2,20", "3.csv": "x,y\n", "10.csv": "x,y\n3,30\n"}},
		"without a header":  {files: map[string]string{"a": "1,10\n2,20\n", "b": "3,30\n"}, target: "2"},
		"one header":        {files: map[string]string{"xaa": "x,y\n1,10\n", "xab": "2,20\n3,30\n"}},
		"each in its way":   {files: map[string]string{"a": "May\nx,y\n1,10\nSource: the lab\n", "b": gzipped(t, "Y;X;note\n20;2;late\n"), "c": `{"y":30,"x":3}`}},
		"evidence in later": {files: map[string]string{"a": "x;y\n1,000;10\n", "b": "x;y\n2,0;20\n3;30\n"}},
		"keys in folders": {
			files: map[string]string{"k=a%2Fb/n=5/0": "x,y\n1,10\n", "k=a%2Fb/n=6/0": "x,y\n2,20\n", "k=c/n=5/0": "x,y\n3,30\n"},
			x:     []float64{1, 1, 0, 5, 2, 1, 0, 6, 3, 0, 1, 5},
		},
	} {
		t.Run(name, func(t *testing.T) {
			if c.x == nil {
				c.x = []float64{1, 2, 3}
			}
			folder := folderOf(t, c.files)
			got, err := trainParts(cmp.Or(c.target, "y"), folder)
			must(t, err)
			wantEqual(t, "X and Y", append(got.X, got.Y...), append(c.x, 10, 20, 30))

			r, err := Open(folder, Options{})
			must(t, err)
			defer r.Close()
			q, err := NewQueries(r, &got.Schema, QueryOptions{})
			must(t, err)
			batch, err := q.Next(10)
			must(t, err)
			wantEqual(t, "queries", batch.X, c.x)
		})
	}
	got, err := trainParts("y", writeFile(t, "x,y\n2,20\n"), writeFile(t, "x,y\n1,10\n"))
	must(t, err)
	wantEqual(t, "in the order given", got.Y, []float64{20, 10})
	got, err = trainParts("2", writeFile(t, "a,p\na,q\n"), writeFile(t, "b,q\n"))
	must(t, err)
	wantEqual(t, "words without a header", got.Y, []float64{0, 1, 1})
}

func TestAFaultInAPartNamesIt(t *testing.T) {
	const first = "x,y\n1.5,1\n2,2\n"
	for want, files := range map[string]map[string]string{
		`/b:3: column 1 ("x"): "oops"`:             {"a": first, "b": "x,y\n3,3\noops,4\n5,5\n"},
		`/a:4: column 1 ("x"): "oops"`:             {"a": first + "oops,4\n", "b": first},
		`(from "1.5" on line 2 of /a)`:             {"a": first, "b": "x;y\n1,5;1\n"},
		`/b:3: the row has 3 cells`:                {"a": first, "b": "x,y\n3,3\n4,4,4\n5,5\n"},
		`/b: its columns are "z", "y", but those`:  {"a": first, "b": "z,y\n1,1\n"},
		`/b: its columns are "column1", "column2"`: {"a": first, "b": "1,2,3\n"},
		`/k=1/b: its folders give other columns`:   {"a": first, "k=1/b": first},
		"the folder has no files":                  {"_SUCCESS": ""},
		"the table is empty":                       {"a": "", "b": ""},
	} {
		folder := folderOf(t, files)
		_, err := trainParts("y", folder)
		if err == nil || !strings.Contains(strings.ReplaceAll(filepath.ToSlash(err.Error()), filepath.ToSlash(folder), ""), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
