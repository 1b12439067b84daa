package bound

import (
	"strings"

	"grism/engine/internal/kernel"
)

var signs = map[string]string{
	"add": "+", "sub": "-", "mul": "*", "div": "/", "floordiv": "//", "mod": "%", "pow": "**",
	"eq": "=", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">=", "and": "&", "or": "|",
}

// String spells the expression for plans and messages.
func (e *Expr) String() string {
	var text strings.Builder
	e.write(&text, "")
	return text.String()
}

// write spells e as an operand of the operator within, if it is one.
func (e *Expr) write(text *strings.Builder, within string) {
	switch e.Op {
	case OpColumn:
		text.WriteString(e.Column.Name)
	case OpConst:
		text.WriteString(kernel.Format(e.Value, 0))
	case OpRebase:
		e.Args[0].write(text, within)
	case OpProperty, OpMember, OpMemberKeys, "struct.field", OpKey, OpID, OpLabel, OpArity:
		before := text.Len()
		if e.Args[0].write(text, e.Op); text.Len() > before {
			text.WriteByte('.')
		}
		if e.Name == "" {
			text.WriteString(e.Op)
		}
		text.WriteString(e.Name)
	case "not":
		text.WriteByte('~')
		e.Args[0].write(text, e.Op)
	default:
		e.writeCall(text, within)
	}
}

func (e *Expr) writeCall(text *strings.Builder, within string) {
	opening, between, closing, inner := e.Op+"(", ", ", ")", ""
	if sign, infix := signs[e.Op]; infix {
		opening, between, inner = "(", " "+sign+" ", e.Op
		if within == "" || (within == e.Op && (e.Op == "and" || e.Op == "or")) {
			opening, closing = "", ""
		}
	} else if e.Op == "cast" {
		closing = ", " + e.Type.String() + ")"
	}
	text.WriteString(opening)
	for i, arg := range e.Args {
		if i > 0 {
			text.WriteString(between)
		}
		arg.write(text, inner)
	}
	text.WriteString(closing)
}
