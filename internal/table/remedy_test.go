package table

import (
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/core/schema"
)

var offeredFlag = regexp.MustCompile(`pass (--[a-z-]+)[ =]('[^']*'|\S+)( --header yes)?`)

// firstRemedy returns the options with the first flag that a message offers.
func firstRemedy(t *testing.T, message string, o Options, training *TrainingOptions) Options {
	t.Helper()
	offer := offeredFlag.FindStringSubmatch(message)
	if offer == nil {
		t.Fatalf("%q offers no flag", message)
	}
	value := strings.Trim(offer[2], "',")
	if offer[3] != "" {
		o.Header = "yes"
	}
	switch offer[1] {
	case "--na":
		o.MissingWords = strings.Split(value, ",")
	case "--skip":
		o.Skip, _ = strconv.Atoi(value)
	case "--categorical":
		o.Categorical = []string{value}
	case "--decimal":
		o.Decimal = value
	case "--date-order":
		o.DateOrder = schema.DateOrder(value)
	case "--separator":
		o.Separator = value
	case "--ignore":
		training.Ignore = strings.Split(value, ",")
	case "--task":
		training.Task = value
	case "--missing":
		training.Missing = value
	default:
		t.Fatalf("%q offers an unknown flag", message)
	}
	return o
}

func TestTheFirstRemedyWorks(t *testing.T) {
	months := "d,y"
	for i := range 24 {
		months += " / " + strconv.Itoa(i%12+1) + "/1/" + strconv.Itoa(2020+i/12) + ",5"
	}
	for name, c := range map[string]struct {
		content string
		options TrainingOptions
		flag    string
		rows    int
	}{
		"a mark for a gap":    {"x,y / 1.5,1 / ..,2 / 4,3 / NA,4", TrainingOptions{}, "--na=..", 4},
		"a word for a gap":    {"x,y\n" + numbered("%[1]d,1", 30) + "not known,1 / not known,2\n" + numbered("%[1]d,1", 30), TrainingOptions{}, "--na='not known'", 62},
		"a word of two uses":  {"sex,x,y / M,1,1 / F,M,2 / F,M,2\n" + numbered("M,%[1]d,1", 30), TrainingOptions{}, "--na=x=M", 33},
		"an open-ended level": {"doors,y / 2,1 / 3,2 / 4,3 / 5more,4 / 2,5 / 6more,6", TrainingOptions{}, "--categorical 1", 6},
		"mixed classes":       {"x,y / 1,1 / 2,2 / 3,3+ / 4,1 / 5,3+", TrainingOptions{}, "--task classification", 5},
		"tickets":             {"ticket,x,y\n" + numbered("%[1]d,1,1\n1%[1]d,2,2\nPC %[1]d,3,3", 20), TrainingOptions{}, "--ignore 1", 60},
		"a line of counts":    {"3 / 1 2 3 / 4 5 6 / 7 8 9", TrainingOptions{Target: "2"}, "--skip 1", 3},
		"a title with commas": {"Ice mass, Greenland / 1,2,3 / 4,5,6", TrainingOptions{Target: "2"}, "--skip 1", 2},
		"details in pairs":    {"Date:;2024-01-01 / Rows;12 / x;y / 1;2 / 3;4 / 5;7 / 6;1", TrainingOptions{Target: "2"}, "--skip 2", 4},
		"a quote in a title":  {`"Results / x,y / 1,2 / 3,4`, TrainingOptions{}, "--skip 1", 2},
		"words and spaces":    {"y c / a FR / b UK / a UK", TrainingOptions{}, "--separator space", 3},
		"semicolons":          {"x;y / 1,234;1 / 2,345;2", TrainingOptions{}, "--decimal comma", 2},
		"the first of months": {months, TrainingOptions{}, "--date-order mdy", 24},
		"gaps in every row":   {"x,z,y / 1,,1 / ,1,2", TrainingOptions{Missing: "drop"}, "--missing keep", 2},
		"too many classes":    {"x,y\n" + numbered("1,%[1]d.5", 101), TrainingOptions{Task: "classification"}, "--task regression", 101},
	} {
		t.Run(name, func(t *testing.T) {
			table := piped{content: rowsOf(c.content)}
			_, err := table.train(c.options)
			wantError(t, err, "pass "+c.flag)
			table.options = firstRemedy(t, err.Error(), table.options, &c.options)
			got, err := table.train(c.options)
			must(t, err)
			wantEqual(t, "rows", []int{len(got.Y)}, []int{c.rows})
		})
	}
}

func TestRowsOfAnotherWidth(t *testing.T) {
	for content, want := range map[string]string{
		"a;y;spare / 1;2; / 2;4 / 3;5;x":    ":3: the row has 2 cells, but the table has 3 columns; column 3 has a value on line 4",
		"Mean temp Year y / 1 2 3 / 4 5 6":  "pass --skip 1 and --columns with 3 names",
		"x y / 1 2 / 3 4 Provisional / 5 6": `remove remarks such as "Provisional"`,
		"x z y / 1 2 / 4 5 6 / 7 8 9":       "write NA for each missing value",
	} {
		_, err := (&piped{content: rowsOf(content)}).train(TrainingOptions{})
		wantError(t, err, want)
	}
}
