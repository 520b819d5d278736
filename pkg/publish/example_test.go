package publish_test

import (
	"context"
	"fmt"
	"log"

	"github.com/nats-io/nats.go"

	"github.com/gpstream/gpstream/internal/service/embedded"
	"github.com/gpstream/gpstream/pkg/client"
	"github.com/gpstream/gpstream/pkg/committee"
	"github.com/gpstream/gpstream/pkg/publish"
)

// startService stands in for `gpstream serve`, which listens at [nats.DefaultURL].
func startService() (url string, stop func()) {
	service, err := embedded.Start(context.Background(), embedded.Config{})
	if err != nil {
		log.Fatal(err)
	}
	return service.URL(), service.Close
}

// line returns a model of y = slope·x.
func line(slope float64) *committee.Model {
	var x [][]float64
	var y []float64
	for i := range 20 {
		x, y = append(x, []float64{float64(i)}), append(y, slope*float64(i))
	}
	model, err := committee.Train(context.Background(), x, y, committee.Options{Map: "none", Kernel: "se"})
	if err != nil {
		log.Fatal(err)
	}
	return model
}

func ExampleModel() {
	ctx := context.Background()
	url, stop := startService()
	defer stop()
	conn, err := nats.Connect(url)
	if err != nil {
		fmt.Println(err)
		return
	}
	defer conn.Close()

	receipt, err := publish.Model(ctx, conn, "line", line(2), publish.Options{Learn: true})
	if err != nil {
		fmt.Println(err)
		return
	}
	served, err := client.New(conn).Describe(ctx, "line")
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(served.Name, served.Version == receipt.Version)
	// Output: line true
}
