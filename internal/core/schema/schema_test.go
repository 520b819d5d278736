package schema

import (
	"encoding/json"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func example() Schema {
	return Schema{
		Inputs: []Column{
			{Name: "Flow rate", Kind: Numeric, Unit: "L", Position: 1},
			{Name: "colour", Kind: Categorical, Levels: []string{"3.0", "red"}, Fill: []float64{0.25, 0.75}},
			{Name: "wet", Kind: Boolean},
			{Name: "day", Kind: Time, DateOrder: DayFirst},
			{Name: "at", Kind: Time, TimeOfDay: true},
		},
		Target:       Column{Name: "y", Kind: Categorical, Levels: []string{"a", "b"}},
		TableColumns: 7, Headerless: true, MissingWords: []string{"-999"},
	}
}

// Model files hold this JSON, so it has to be read the same way for ever.
func TestStoredForm(t *testing.T) {
	const stored = `{"inputs": [
		{"name": "Flow rate", "kind": "numeric", "unit": "L", "position": 1},
		{"name": "colour", "kind": "categorical", "levels": ["3.0", "red"], "fill": [0.25, 0.75]},
		{"name": "wet", "kind": "boolean"},
		{"name": "day", "kind": "time", "date_order": "dmy"},
		{"name": "at", "kind": "time", "time_of_day": true}],
	"target": {"name": "y", "kind": "categorical", "levels": ["a", "b"]},
	"table_columns": 7, "headerless": true, "missing_words": ["-999"]}`
	var s Schema
	if err := json.Unmarshal([]byte(stored), &s); err != nil {
		t.Fatal(err)
	}
	if err := s.Validate(); err != nil || !reflect.DeepEqual(s, example()) {
		t.Fatalf("got %+v, %v", s, err)
	}
	if got := s.Origins(); !slices.Equal(got, []int{0, 1, 1, 2, 3, 4}) {
		t.Errorf("origins %v", got)
	}
}

func TestValidate(t *testing.T) {
	for want, damage := range map[string]func(*Schema){
		"no inputs":              func(s *Schema) { s.Inputs = nil },
		"the limit is 4096":      func(s *Schema) { *s = Numbered(MaxWidth + 1) },
		"the limit is 512 KiB":   func(s *Schema) { s.Inputs[0].Name = strings.Repeat("x", MaxBytes) },
		"no name":                func(s *Schema) { s.Target.Name = "" },
		"two columns":            func(s *Schema) { s.Inputs[0].Name = "y" },
		"unknown kind":           func(s *Schema) { s.Inputs[0].Kind = "complex" },
		"unknown date order":     func(s *Schema) { s.Inputs[3].DateOrder = "dym" },
		"has 0 levels":           func(s *Schema) { s.Inputs[1].Levels = nil },
		"twice":                  func(s *Schema) { s.Inputs[1].Levels[0] = "red" },
		"2 fill values for 1":    func(s *Schema) { s.Inputs[0].Fill = []float64{1, 2} },
		"not finite":             func(s *Schema) { s.Inputs[0].Fill = []float64{math.NaN()} },
		"position 8 of 7":        func(s *Schema) { s.Inputs[0].Position = 8 },
		"1 classes":              func(s *Schema) { s.Target.Levels = []string{"a"} },
		"numeric or categorical": func(s *Schema) { s.Target = Column{Name: "y", Kind: Time} },
	} {
		s := example()
		damage(&s)
		wantError(t, s.Validate(), want)
	}
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v, want %q", err, want)
	}
}
