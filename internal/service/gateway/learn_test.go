package gateway

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gpstream/gpstream/internal/testing/pipetest"
	"github.com/gpstream/gpstream/pkg/client"
)

func TestWeightsComeFromTheInputWithTheirName(t *testing.T) {
	model := &client.Model{Inputs: []client.Column{{Name: "W"}}, Target: "y", RowWeight: "w"}
	input := func(name, shape, data string) string {
		return fmt.Sprintf(`{"name": %q, "datatype": "FP64", "shape": %s, "data": %s}`, name, shape, data)
	}
	column, matrix := input("W", "[2]", "[5, 6]"), input("rows", "[2, 1]", "[5, 6]")
	for _, c := range []struct{ inputs, want string }{
		{column, "[W] []"},
		{input("w", "[2]", "[0, 2.5]") + "," + column, "[W] [0 2.5]"},
		{matrix + "," + input("w", "[2]", "[1, 2]"), "[] [1 2]"},
		{column + "," + input("w", "[2]", "[1, null]"), "row 2: the weight is missing"},
		{column + "," + input("w", "[1]", "[1]"), "2 rows and 1 weights"},
		{column + "," + input("w", "[2, 2]", "[1, 2, 3, 4]"), "give one weight for each row"},
	} {
		r, err := parseRequest([]byte(`{"inputs": [`+c.inputs+","+input("y", "[2]", "[3, 4]")+`]}`), "")
		pipetest.Must(t, err)
		e, err := r.examples(model, func(int) error { return nil })
		if got := fmt.Sprint(e.Columns, e.Weights, err); !strings.Contains(got, c.want) {
			t.Errorf("%s gave %s, want %s", c.inputs, got, c.want)
		}
	}
}
