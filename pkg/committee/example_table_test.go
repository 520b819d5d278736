package committee_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math/rand/v2"
	"strings"

	"github.com/gpstream/gpstream/pkg/combine"
	"github.com/gpstream/gpstream/pkg/committee"
	"github.com/gpstream/gpstream/pkg/field"
)

// quick leaves training little to choose.
var quick = committee.Options{Map: "none", Kernel: "se"}

// houses returns rows whose price is 2·area, 100 more in town, with noise of sd 5. One date in ten is missing.
func houses(rows int) committee.Table {
	rng := rand.New(rand.NewPCG(uint64(rows), 0))
	t := committee.Table{Columns: []string{"area", "place", "sold", "price"}}
	for i := range rows {
		area, place := 50+100*rng.Float64(), rng.IntN(2)
		sold := field.Text(fmt.Sprintf("2024-%02d-%02d", 1+rng.IntN(12), 1+rng.IntN(28)))
		if i%10 == 3 {
			sold = field.Value{}
		}
		price := 2*area + 100*float64(place) + 5*rng.NormFloat64()
		t.Rows = append(t.Rows, []field.Value{field.Number(area), field.Text([]string{"village", "town"}[place]), sold, field.Number(price)})
	}
	return t
}

func trainOnHouses() *committee.Model {
	model, err := committee.Trainer{Target: "price", Options: quick}.Train(context.Background(), houses(150))
	if err != nil {
		log.Fatal(err)
	}
	return model
}

func ExampleTrainer_file() {
	table := committee.Table{Path: "../../examples/reactor.csv", Note: func(text string) { fmt.Println(text) }}
	model, err := committee.Trainer{Target: "yield", Options: quick}.Train(context.Background(), table)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(model.Columns(), "predict", model.Target())
	// Output:
	// ../../examples/reactor.csv: read as categories: "catalyst"
	// [temperature pressure catalyst] predict yield
}

func ExampleTrainer_rows() {
	ctx := context.Background()
	model, err := committee.Trainer{Target: "price", Options: quick}.Train(ctx, houses(150))
	if err != nil {
		log.Fatal(err)
	}
	p, err := model.PredictTable(ctx, committee.Table{
		Columns: []string{"place", "area", "sold"},
		Rows:    [][]field.Value{{field.Text("town"), field.Number(120), field.Text("1 May 2024")}},
	}, combine.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1e\n", p.Mean[0])
	// Output: 3.4e+02
}

func ExampleTrainer_progress() {
	var last string
	trainer := committee.Trainer{Target: "price", Options: quick, Progress: func(stage string, _, _ int) { last = stage }}
	if _, err := trainer.Train(context.Background(), houses(50)); err != nil {
		log.Fatal(err)
	}
	fmt.Println(last)
	// Output: building the committee
}

func ExampleModel_Inputs() {
	for _, input := range trainOnHouses().Inputs() {
		fmt.Println(input.Name, input.Kind, input.Levels, "matters:", input.Relevance > 0.1)
	}
	// Output:
	// area numeric [] matters: true
	// place categorical [town village] matters: true
	// sold time [] matters: false
}

func ExampleModel_HeldBack() {
	fmt.Printf("RMSE %.0f\n", trainOnHouses().HeldBack().RMSE)
	// Output: RMSE 5
}

func ExampleModel_Warnings() {
	model, err := committee.Trainer{Target: "price", Options: quick}.Train(context.Background(), houses(20))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(model.Warnings()[0])
	// Output: with only 20 rows, the intervals are rough; add rows if you can
}

func ExampleModel_Evaluate() {
	scores, err := trainOnHouses().Evaluate(context.Background(), houses(500), combine.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d rows, RMSE %.0f, coverage above 90%%: %t\n", scores.Rows, scores.RMSE, scores.Coverage > 0.9)
	// Output: 500 rows, RMSE 5, coverage above 90%: true
}

func Example_errors() {
	ctx := context.Background()
	_, err := committee.Trainer{Target: "cost"}.Train(ctx, houses(20))
	fmt.Println(errors.Is(err, committee.ErrBadData))

	_, err = committee.Trainer{Target: "place", Options: committee.Options{Robust: true}}.Train(ctx, houses(20))
	if refusal, ok := errors.AsType[*committee.OptionError](err); ok {
		fmt.Println(refusal.Option)
	}

	_, err = committee.Read(strings.NewReader("area,price"))
	fmt.Println(errors.Is(err, committee.ErrNotModel))
	// Output:
	// true
	// robust
	// true
}
