// Command ask stands for a user's program. It is built against the release, and
// so may use only what the release's pkg/ exports. It prints JSON.
//
//	ask rules
//	ask -server URL -model NAME [-rule NAME] predict|stream TABLE
//	ask -server URL -model NAME result ID
package main

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gpstream/gpstream/pkg/client"
	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/field"
	"github.com/gpstream/gpstream/pkg/messages"
)

var (
	server = flag.String("server", "", "the broker")
	model  = flag.String("model", "", "the published model")
	rule   = flag.String("rule", "", "the rule, if not the model's")
)

func main() {
	flag.Parse()
	if err := run(flag.Arg(0), flag.Arg(1)); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(verb, operand string) error {
	out := json.NewEncoder(os.Stdout)
	if verb == "rules" {
		return out.Encode(combine.Rules())
	}
	conn, err := nats.Connect(*server)
	if err != nil {
		return err
	}
	defer conn.Close()
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	result, err := ask(ctx, client.New(conn), verb, operand)
	if err != nil {
		return err
	}
	return out.Encode(result)
}

func ask(ctx context.Context, c *client.Client, verb, operand string) (*messages.Result, error) {
	if verb == "result" {
		return c.Result(ctx, *model, operand)
	}
	description, err := c.Describe(ctx, *model)
	if err != nil {
		return nil, err
	}
	query, err := readQuery(operand, description.Inputs)
	if err != nil {
		return nil, err
	}
	switch verb {
	case "predict":
		return c.Predict(ctx, *model, query)
	case "stream":
		for result, err := range c.Stream(ctx, *model, slices.Values([]messages.Query{query})) {
			return result, err
		}
	}
	return nil, fmt.Errorf("%q gave no result", verb)
}

// readQuery sends no column names, so it relies on the order and the kinds that
// the model's description gives.
func readQuery(path string, inputs []client.Column) (messages.Query, error) {
	query := messages.Query{Options: combine.Options{Rule: combine.Rule(*rule)}}
	file, err := os.Open(path)
	if err != nil {
		return query, err
	}
	defer file.Close()
	records, err := csv.NewReader(file).ReadAll()
	if err != nil {
		return query, err
	}
	for _, record := range records[1:] {
		var row []field.Value
		for _, input := range inputs {
			column := slices.Index(records[0], input.Name)
			if column < 0 {
				return query, fmt.Errorf("the model takes %q, which the table lacks", input.Name)
			}
			value, err := parse(record[column], input.Kind)
			if err != nil {
				return query, fmt.Errorf("input %s: %w", input.Name, err)
			}
			row = append(row, value)
		}
		query.Rows = append(query.Rows, row)
	}
	return query, nil
}

func parse(text string, kind client.Kind) (field.Value, error) {
	switch kind {
	case client.Numeric:
		number, err := strconv.ParseFloat(text, 64)
		return field.Number(number), err
	case client.Categorical, client.Time:
		return field.Text(text), nil
	}
	return field.Value{}, fmt.Errorf("the table has no column of kind %q", kind)
}
