package model

import (
	"encoding/json"
	"reflect"
	"testing"

	"github.com/gpstream/gpstream/internal/core/model/format2"
	"github.com/gpstream/gpstream/internal/core/model/format3"
	"github.com/gpstream/gpstream/internal/core/schema"
)

func TestATablesSpellingIsStored(t *testing.T) {
	want, got := schema.Numbered(2), schema.Numbered(2)
	want.Separator, want.Encoding = "semicolon", "cp949"
	want.Inputs[1].Notation, want.Target.Decimal = schema.Duration, "comma"
	want.RowWeight = &schema.Column{Name: "w", Kind: schema.Numeric, Decimal: "point"}
	var stored format3.Schema
	b, err := json.Marshal(schemaToFormat3(&want, format2.Schema{}))
	if err != nil || json.Unmarshal(b, &stored) != nil {
		t.Fatalf("%s: %v", b, err)
	}
	if addFormat3Schema(&got, stored); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
