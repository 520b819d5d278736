package table

import (
	"fmt"
	"strings"
	"testing"
)

const arffHead = "% Title, with a \"quote\n@RELATION 'a table'\n\n@attribute x REAL % in metres\n@Attribute\t'colour'{red, 'grün'}\n@attribute y integer [0,99]\n@data\n"

var arffBodies = map[string]string{
	"dense":    "1.5,red,10\n% a remark\n-2.25, 'grün' ,20 % another\n\n3,\"red\",30,\n",
	"spaces":   "1.5 red 10\n-2.25\tgrün\t20\n3 'red' 30\n",
	"sparse":   "{0 1.5, 2 10}\n{0 -2.25,1 'grün',2 20}\n{0 3, 1 red, 2 30}\n",
	"weighted": "1.5,red,10,{2}\n{0 -2.25, 1 grün, 2 20}, {0.5}\n3,red,30\n",
}

func TestARFFReadsAsTheCleanTable(t *testing.T) {
	want := mustTrain(t, clean, TrainingOptions{})
	for name, body := range arffBodies {
		table := piped{content: strings.Repeat("% a long description\n", 200) + arffHead + body}
		got, err := table.train(TrainingOptions{})
		must(t, err)
		wantEqual(t, name, got.Schema.Names(), want.Schema.Names())
		wantEqual(t, name, append(got.X, got.Y...), append(want.X, want.Y...))
		batch, err := table.query(&want.Schema, QueryOptions{})
		must(t, err)
		wantEqual(t, name+" as queries", batch.X, want.X)
	}
}

func TestARFFTypes(t *testing.T) {
	got := mustTrain(t, `@relation r
@attribute 'day of sale' date "dd/MM/yyyy HH:mm"
@attribute said string
@attribute size numeric
@attribute y {0,1}
@data
"02/01/1970 00:01",'it\'s, 5%',1.234,0
'03/01/1970 00:00',?,?,1
`, TrainingOptions{})
	wantEqual(t, "names", got.Schema.Names(), []string{"day of sale", "said", "size"})
	wantEqual(t, "levels", got.Schema.Inputs[1].Levels, []string{"it's, 5%"})
	wantEqual(t, "classes", got.Schema.Classes(), []string{"0", "1"})
	wantEqual(t, "X", []string{fmt.Sprint(got.X)}, []string{"[86460 1 1.234 172800 NaN NaN]"})
}

func TestBrokenARFFNamesTheCause(t *testing.T) {
	for content, want := range map[string]string{
		arffHead + "1,red\n":                         ":8: the row has 2 values, but the file declares 3",
		arffHead + "1,red,2,3\n":                     ":8: the row has 4 values",
		arffHead + "1,'red,2\n":                      ":8: a quote is left open",
		arffHead + "{3 1}\n":                         ":8: a sparse row lists rising places from 0 to 2",
		arffHead + "{0 1\n":                          ":8: a sparse row",
		arffHead + "1,red,2\n2,red,x\n3,red,4\n":     `:9: column 3 ("y"): "x" is not a number`,
		arffHead:                                     "no rows",
		"@relation r\n@attribute x real\n":           "no @data line",
		"@relation r\n@attribute x real\n1\n":        ":3: an @attribute line for each column, and then @data",
		"@relation r\n@attribute bag relational\n":   `:2: "bag" holds a table within each row`,
		"@relation r\n@attribute day of week real\n": "quote a name that holds spaces",
	} {
		_, err := (&piped{content: content}).train(TrainingOptions{})
		wantError(t, err, "standard input", want)
	}
}
