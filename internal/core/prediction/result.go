package prediction

import (
	"fmt"
	"reflect"
	"sync"
)

// A messages.Result carries a prediction in fields of the same names and types. The two functions here take
// it as a type parameter, since package messages imports this one and must not export the conversions.
// They panic if it lacks a field that is not tagged `result:"-"`. That depends on the types alone, and so
// shows in any test that makes a result.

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

// sharedField is the place of one field in a [Prediction] and in a result.
type sharedField struct{ own, carried []int }

// sharedFields has a []sharedField for each type of result.
var sharedFields sync.Map

func eachShared[Result any](p *Prediction, result *Result, visit func(own, carried reflect.Value)) {
	own, carrier := reflect.ValueOf(p).Elem(), reflect.ValueOf(result).Elem()
	shared, known := sharedFields.Load(carrier.Type())
	if !known {
		shared, _ = sharedFields.LoadOrStore(carrier.Type(), matchFields(carrier.Type()))
	}
	for _, field := range shared.([]sharedField) {
		visit(own.FieldByIndex(field.own), carrier.FieldByIndex(field.carried))
	}
}

func matchFields(result reflect.Type) (shared []sharedField) {
	for field := range reflect.TypeFor[Prediction]().Fields() {
		if field.Tag.Get("result") == "-" {
			continue
		}
		namesake, _ := result.FieldByName(field.Name)
		if namesake.Type != field.Type {
			panic(fmt.Sprintf("%v needs the field %s %v to carry a prediction", result, field.Name, field.Type))
		}
		shared = append(shared, sharedField{field.Index, namesake.Index})
	}
	return shared
}
