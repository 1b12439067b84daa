package engine_test

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"strings"
	"testing"

	"grism/engine/logical"
)

// parsePipeline reads the notation of the scripts in testdata, stages joined by " | ":
//
//	scan Person as p                      labels are joined by commas, and * is any node
//	expand Follows as q how=semi where C  also expand_roles, incident, members and reachable; the options
//	                                      are start, to, into, how, direction, edge, role, from_role and to_role
//	join (PIPELINE) on=a,b where C        the options are on, left_on, right_on, how, build and strategy; the right
//	                                      side's stages are joined by "; "
//	join_asof (PIPELINE) left_on=a right_on=b by_left=c by_right=d strategy=nearest
//	filter C, C     select E, E as name     with_columns E as name     group E, E agg A, A     agg A
//	sort E desc, E     limit 5 offset 2     top_k 3 E     drop a, b     rename a b     explode a     distinct
//
// Expressions are Go's, with =, and, or and not; f(x) calls a function, and cast(x, int8) casts.
// A line "union" unites the pipelines around it, and a later line that starts with "| " continues from the union.
func parsePipeline(t *testing.T, text string) logical.Query {
	t.Helper()
	if left, right, ok := strings.Cut(text, "\nunion\n"); ok {
		first, rest, more := strings.Cut(right, "\n| ")
		q := parsePipeline(t, left).Union(false, parsePipeline(t, first))
		if more {
			return parseStages(t, q, rest)
		}
		return q
	}
	return parseStages(t, logical.Query{}, text)
}

func parseStages(t *testing.T, q logical.Query, text string) logical.Query {
	for stage := range strings.SplitSeq(strings.Join(strings.Fields(text), " "), " | ") {
		op, rest, _ := strings.Cut(stage, " ")
		q = parseStage(t, q, op, rest)
	}
	return q
}

func parseStage(t *testing.T, q logical.Query, op, rest string) logical.Query {
	switch op {
	case "scan":
		s := parseStep(t, rest)
		return logical.Nodes(s.Alias, s.Labels...)
	case "expand":
		return q.Expand(parseStep(t, rest))
	case "expand_roles":
		return q.ExpandRoles(parseStep(t, rest))
	case "incident":
		return q.Incident(parseStep(t, rest))
	case "members":
		return q.Members(parseStep(t, rest))
	case "reachable":
		return q.Reachable(parseStep(t, rest))
	case "join":
		return parseJoin(t, q, rest)
	case "join_asof":
		return parseAsOf(t, q, rest)
	case "filter":
		return q.Filter(parseTerms(t, rest)...)
	case "select":
		return q.Select(parseTerms(t, rest)...)
	case "with_columns":
		return q.WithColumns(parseTerms(t, rest)...)
	case "group":
		keys, aggregates, _ := strings.Cut(rest, " agg ")
		return q.Aggregate(parseTerms(t, keys), parseTerms(t, aggregates)...)
	case "agg":
		return q.Aggregate(nil, parseTerms(t, rest)...)
	case "sort":
		var keys []logical.Order
		for _, item := range splitList(rest) {
			item, descending := strings.CutSuffix(item, " desc")
			keys = append(keys, logical.Order{By: parseTerms(t, item)[0], Descending: descending})
		}
		return q.Sort(keys...)
	case "limit":
		var count, offset int64
		if n, err := fmt.Sscanf(rest, "%d offset %d", &count, &offset); n == 0 {
			t.Fatal(err)
		}
		return q.Limit(count, offset)
	case "top_k":
		var count int64
		if _, err := fmt.Sscan(rest, &count); err != nil {
			t.Fatal(err)
		}
		_, score, _ := strings.Cut(rest, " ")
		return q.TopK(count, parseTerms(t, score)[0])
	case "drop":
		return q.Drop(splitList(rest)...)
	case "rename":
		name, newName, _ := strings.Cut(rest, " ")
		return q.Rename(name, newName)
	case "explode":
		return q.Explode(rest)
	case "distinct":
		return q.Distinct()
	}
	t.Fatalf("no stage %q", op)
	return q
}

func parsePlan(t *testing.T, text string) *logical.Plan { return buildParsed(parsePipeline(t, text)) }

// buildParsed builds a query whose scans come from parsePipeline.
func buildParsed(q logical.Query) *logical.Plan {
	plan := q.Build()
	for i, n := range plan.Nodes {
		if n.Op == "scan" && len(n.Labels) > 0 {
			plan.Nodes[i].Kind = "" // the labels say what is scanned
		}
	}
	return plan
}

func parseStep(t *testing.T, text string) (s logical.Step) {
	text, where, ok := strings.Cut(text, " where ")
	if ok {
		s.Where = parseTerms(t, where)[0]
	}
	names := map[string]*string{
		"as": &s.Alias, "start": &s.Start, "into": &s.Into, "how": &s.How, "direction": &s.Direction, "edge": &s.EdgeAlias,
	}
	lists := map[string]*[]string{"to": &s.To, "role": &s.Roles, "from_role": &s.FromRoles, "to_role": &s.ToRoles}
	for word := range strings.FieldsSeq(strings.Replace(" "+text, " as ", " as=", 1)) {
		switch option, value, isOption := strings.Cut(word, "="); {
		case word == "*":
		case !isOption:
			s.Labels = strings.Split(word, ",")
		case names[option] != nil:
			*names[option] = value
		case lists[option] != nil:
			*lists[option] = strings.Split(value, ",")
		default:
			t.Fatalf("no option %q", option)
		}
	}
	return s
}

func parseAsOf(t *testing.T, q logical.Query, text string) logical.Query {
	end, options := strings.LastIndexByte(text, ')'), map[string]string{}
	for word := range strings.FieldsSeq(text[end+1:]) {
		option, value, _ := strings.Cut(word, "=")
		options[option] = value
	}
	return q.JoinAsOf(parsePipeline(t, strings.ReplaceAll(text[1:end], "; ", " | ")), logical.AsOf{
		LeftOn: logical.Col(options["left_on"]), RightOn: logical.Col(options["right_on"]), Strategy: options["strategy"],
		LeftBy: logical.Cols(strings.Fields(options["by_left"])...), RightBy: logical.Cols(strings.Fields(options["by_right"])...),
	})
}

func parseJoin(t *testing.T, q logical.Query, text string) logical.Query {
	var j logical.Join
	text, where, ok := strings.Cut(text, " where ")
	if ok {
		j.Where = parseTerms(t, where)[0]
	}
	end := strings.LastIndexByte(text, ')')
	names := map[string]*string{"how": &j.How, "build": &j.Build, "strategy": &j.Strategy}
	for word := range strings.FieldsSeq(text[end+1:]) {
		switch option, value, _ := strings.Cut(word, "="); {
		case option == "on":
			j.On = strings.Split(value, ",")
		case option == "left_on":
			j.LeftKeys = logical.Cols(strings.Split(value, ",")...)
		case option == "right_on":
			j.RightKeys = logical.Cols(strings.Split(value, ",")...)
		case names[option] != nil:
			*names[option] = value
		default:
			t.Fatalf("no option %q", option)
		}
	}
	return q.Join(parsePipeline(t, strings.ReplaceAll(text[1:end], "; ", " | ")), j)
}

// splitList splits at the commas outside brackets.
func splitList(text string) (items []string) {
	open := ""
	for part := range strings.SplitSeq(text, ", ") {
		open += part
		if strings.Count(open, "(") == strings.Count(open, ")") {
			items, open = append(items, open), ""
		} else {
			open += ", "
		}
	}
	return items
}

var goSpelling = strings.NewReplacer(" = ", " == ", " and ", " && ", " or ", " || ", "not ", "!")

func parseTerms(t *testing.T, text string) (terms []logical.Term) {
	for _, item := range splitList(text) {
		item, name, named := strings.Cut(item, " as ")
		tree, err := parser.ParseExpr(goSpelling.Replace(item))
		if err != nil {
			t.Fatalf("%s: %v", item, err)
		}
		term := termOf(t, tree)
		if named {
			term = term.As(name)
		}
		terms = append(terms, term)
	}
	return terms
}

var binaryOps = map[token.Token]string{
	token.ADD: "add", token.SUB: "sub", token.MUL: "mul", token.QUO: "div", token.REM: "mod", token.EQL: "eq",
	token.NEQ: "ne", token.LSS: "lt", token.LEQ: "le", token.GTR: "gt", token.GEQ: "ge", token.LAND: "and", token.LOR: "or",
}

func termOf(t *testing.T, tree ast.Expr) logical.Term {
	switch e := tree.(type) {
	case *ast.ParenExpr:
		return termOf(t, e.X)
	case *ast.BinaryExpr:
		return logical.Call(binaryOps[e.Op], termOf(t, e.X), termOf(t, e.Y))
	case *ast.UnaryExpr:
		return logical.Call(map[token.Token]string{token.NOT: "not", token.SUB: "neg"}[e.Op], termOf(t, e.X))
	case *ast.BasicLit:
		kind := map[token.Token]string{token.INT: "int64", token.FLOAT: "float64", token.STRING: "string"}[e.Kind]
		return logical.Typed(logical.Type{Kind: kind}, e.Value)
	case *ast.CallExpr:
		op := types.ExprString(e.Fun)
		if op == "cast" {
			return termOf(t, e.Args[0]).Cast(logical.Type{Kind: types.ExprString(e.Args[1])})
		}
		var args []logical.Term
		for _, arg := range e.Args {
			args = append(args, termOf(t, arg))
		}
		return logical.Call(op, args...)
	}
	name := types.ExprString(tree)
	if name == "true" || name == "false" {
		return logical.Lit(name == "true")
	}
	return logical.Col(name)
}
