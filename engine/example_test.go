package engine_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"

	"grism/engine"
	"grism/engine/logical"
)

// Load three sales as hyperedges, and ask how much Ada spent with each seller.
func Example() {
	ctx := context.Background()
	g, err := engine.Open(engine.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer g.Close()

	sales := array.NewJSONReader(strings.NewReader(`
		{"buyer": "Ada", "seller": "Bo", "item": "lamp", "price": 5}
		{"buyer": "Ada", "seller": "Cy", "item": "desk", "price": 40}
		{"buyer": "Ada", "seller": "Bo", "item": "vase", "price": 7}`),
		arrow.NewSchema([]arrow.Field{
			{Name: "buyer", Type: arrow.BinaryTypes.String},
			{Name: "seller", Type: arrow.BinaryTypes.String},
			{Name: "item", Type: arrow.BinaryTypes.String},
			{Name: "price", Type: arrow.PrimitiveTypes.Int64},
		}, nil))
	defer sales.Release()
	var load engine.Load
	if err := json.Unmarshal([]byte(`{"kind": "hyperedges", "label": "Sale", "on_missing": "create", "roles": [
		{"name": "buyer", "label": "Person", "column": "buyer"},
		{"name": "seller", "label": "Person", "column": "seller"},
		{"name": "item", "label": "Item", "column": "item"}]}`), &load); err != nil {
		log.Fatal(err)
	}
	if _, err := g.Load(ctx, load, sales); err != nil {
		log.Fatal(err)
	}

	query := logical.Nodes("p", "Person").
		Filter(logical.Col("p.id").Call("eq", logical.Lit("Ada"))).
		ExpandRoles(logical.Step{FromRoles: []string{"buyer"}, ToRoles: []string{"seller"}, Alias: "q", EdgeAlias: "sale"}).
		Aggregate(logical.Cols("q.id"), logical.Col("sale.price").Call("sum").As("spent")).
		Sort(logical.Order{By: logical.Col("spent"), Descending: true})
	result, err := g.Execute(ctx, query.Build())
	if err != nil {
		log.Fatal(err)
	}
	defer result.Release()
	for result.Next() {
		batch := result.RecordBatch()
		for i := range int(batch.NumRows()) {
			fmt.Println(batch.Column(0).ValueStr(i), batch.Column(1).ValueStr(i))
		}
	}
	if err := result.Err(); err != nil {
		log.Fatal(err)
	}
	// Output:
	// Cy 40
	// Bo 12
}
