package prediction

import (
	"reflect"
	"sync"
)

// A messages.Result carries a prediction in fields of the same names. The two functions here take
// it as a type parameter, since package messages imports this one and must not export the conversions.

// Of returns the answers in a result, not a copy of them.
func Of[Result any](result *Result) *Prediction {
	p := new(Prediction)
	eachShared(p, result, func(own, carried reflect.Value) { own.Set(carried) })
	return p
}

// Put undoes [Of].
func Put[Result any](result *Result, p *Prediction) {
	eachShared(p, result, func(own, carried reflect.Value) { carried.Set(own) })
}

// sharedFields has, for each type of result, the places in it of the fields of a [Prediction].
var sharedFields sync.Map

func eachShared[Result any](p *Prediction, result *Result, visit func(own, carried reflect.Value)) {
	own, carrier := reflect.ValueOf(p).Elem(), reflect.ValueOf(result).Elem()
	places, known := sharedFields.Load(carrier.Type())
	if !known {
		var found [][]int
		for field := range own.Type().Fields() {
			namesake, _ := carrier.Type().FieldByName(field.Name)
			found = append(found, namesake.Index)
		}
		places, _ = sharedFields.LoadOrStore(carrier.Type(), found)
	}
	for i, place := range places.([][]int) {
		if place != nil {
			visit(own.Field(i), carrier.FieldByIndex(place))
		}
	}
}
