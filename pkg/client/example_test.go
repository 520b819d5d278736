package client_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/nats-io/nats.go"

	"github.com/gpstream/gpstream/pkg/client"
	"github.com/gpstream/gpstream/pkg/field"
	"github.com/gpstream/gpstream/pkg/messages"
)

// This asks a model that `gpstream serve arm.gp` is serving.
func ExampleClient_Predict() {
	conn, err := nats.Connect(nats.DefaultURL, nats.MaxReconnects(-1))
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()

	result, err := client.New(conn).Predict(context.Background(), "arm", messages.Query{
		Columns: []string{"angle", "colour"},
		Rows:    [][]field.Value{{field.Number(0.1), field.Text("red")}},
	})
	if err != nil {
		log.Print(err)
		return
	}
	fmt.Printf("%.2f ± %.2f\n", result.Mean[0], math.Sqrt(result.Variance[0]))
}
