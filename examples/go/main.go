// This example asks gpstream for predictions over NATS, with package client.
package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"os"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gpstream/gpstream/pkg/client"
	"github.com/gpstream/gpstream/pkg/field"
	"github.com/gpstream/gpstream/pkg/messages"
)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run() error {
	conn, err := nats.Connect(cmp.Or(os.Getenv("NATS_URL"), nats.DefaultURL))
	if err != nil {
		return err
	}
	defer conn.Close()
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()

	// Predict is request and reply. Stream goes through the durable queue instead.
	result, err := client.New(conn).Predict(ctx, "reactor", messages.Query{
		Columns: []string{"temperature", "pressure", "catalyst"},
		Rows: [][]field.Value{
			{field.Number(180), field.Number(2.5), field.Text("copper")},
			{field.Number(205), field.Number(4), field.Text("nickel")},
			{field.Number(290), field.Number(1.5), field.Text("nickel")},
		},
		Quantiles: []float64{0.025, 0.975}, // the 95% interval, which need not be symmetric
	})
	if err != nil {
		return err
	}
	for _, warning := range result.Warnings {
		fmt.Fprintln(os.Stderr, warning)
	}
	fmt.Println("mean,sd,lower,upper")
	for row, mean := range result.Mean {
		interval := result.Quantiles[row]
		fmt.Printf("%v,%v,%v,%v\n", mean, math.Sqrt(result.Variance[row]), interval[0], interval[1])
	}
	return nil
}
