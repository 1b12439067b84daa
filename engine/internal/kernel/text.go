package kernel

import (
	"bytes"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/language"

	"grism/engine/internal/column"
	"grism/engine/internal/fault"
)

var textType = column.Of(column.String)

// pattern is the last regular expression that a Func met.
type pattern struct {
	text string
	// regexp is nil if the pattern is plain text.
	regexp *regexp.Regexp
	// pieces holds the plain parts of a pattern like "a.*b".
	pieces [][]byte
}

// unicodeClasses widens the classes that Go keeps to ASCII, as the contents of a bracket.
var unicodeClasses = map[byte]string{'d': `\p{Nd}`, 'w': `\pL\pM\p{Nd}\p{Pc}`, 's': `\s\v\x85\pZ`}

// CompilePattern compiles a regular expression in which \d, \w and \s cover all of Unicode.
func CompilePattern(text string) (*regexp.Regexp, error) {
	plain, err := regexp.Compile(text)
	if err != nil || !strings.Contains(text, `\`) || strings.Contains(text, `\Q`) {
		return plain, err
	}
	var wide strings.Builder
	members := -1 // where the open bracket's members begin
	for i := 0; i < len(text); i++ {
		part := text[i : i+1]
		switch {
		case part == `\`:
			i++
			part = text[i-1 : i+1]
			if class := unicodeClasses[text[i]]; class != "" && members >= 0 {
				part = class
			} else if class != "" {
				part = "[" + class + "]"
			} else if class = unicodeClasses[text[i]+'a'-'A']; class != "" && members < 0 {
				part = "[^" + class + "]"
			}
		case members < 0 && part == "[":
			members = i + 1 + int(bitOf(text[i+1] == '^'))
		case members >= 0 && strings.HasPrefix(text[i:], "[:") && strings.Contains(text[i:], ":]"):
			part = text[i : i+strings.Index(text[i:], ":]")+2]
			i += len(part) - 1
		case part == "]" && i > members:
			members = -1
		}
		wide.WriteString(part)
	}
	return regexp.Compile(wide.String())
}

func (p *pattern) set(text []byte, plain bool) (err error) {
	if string(text) == p.text {
		return nil
	}
	next := pattern{text: string(text)}
	if !plain && regexp.QuoteMeta(next.text) != next.text {
		if next.regexp, err = CompilePattern(next.text); err != nil {
			return fault.New(fault.Execution, "%v; pass literal=True to match plain text", err)
		}
		if rest := strings.ReplaceAll(next.text, ".*", ""); regexp.QuoteMeta(rest) == rest {
			next.pieces = bytes.Split([]byte(next.text), []byte(".*"))
		}
	}
	*p = next
	return nil
}

func (p *pattern) matches(text []byte) bool {
	if p.regexp == nil {
		return strings.Contains(viewText(text), p.text)
	}
	rest := text
	for _, piece := range p.pieces {
		at := bytes.Index(rest, piece)
		if at < 0 {
			return false
		}
		rest = rest[at+len(piece):]
	}
	return (p.pieces != nil && bytes.IndexByte(text, '\n') < 0) || p.regexp.Match(text)
}

func containsPattern() Func {
	var p pattern
	return func(dst *column.Vector, args []*column.Vector, n int) error {
		out, plain := begin[bool](dst, column.Of(column.Bool), n, args...), args[2].Data[0] == 1
		for i := range out {
			if out[i] = false; dst.IsNull(i) {
				continue
			}
			if err := p.set(bytesAt(args[1], i), plain); err != nil {
				return err
			}
			out[i] = p.matches(bytesAt(args[0], i))
		}
		return nil
	}
}

// groupless expands $0 and $$ for a pattern that was matched as plain text.
var groupless = regexp.MustCompile("")

func replaceFirst() Func {
	var p pattern
	return func(dst *column.Vector, args []*column.Vector, n int) error {
		return appendRows(dst, textType, n, args, func(i int) error {
			if err := p.set(bytesAt(args[1], i), args[3].Data[0] == 1); err != nil {
				return err
			}
			text, value := bytesAt(args[0], i), bytesAt(args[2], i)
			if p.regexp != nil {
				if match := p.regexp.FindSubmatchIndex(text); match != nil {
					dst.Data = p.regexp.Expand(append(dst.Data, text[:match[0]]...), value, text, match)
					text = text[match[1]:]
				}
			} else if at := strings.Index(viewText(text), p.text); at >= 0 {
				if dst.Data = append(dst.Data, text[:at]...); args[3].Data[0] == 1 {
					dst.Data = append(dst.Data, value...)
				} else {
					dst.Data = groupless.Expand(dst.Data, value, text, []int{at, at + len(p.text)})
				}
				text = text[at+len(p.text):]
			}
			dst.Data = append(dst.Data, text...)
			return nil
		})
	}
}

func affixTest(prefix bool) Func {
	return func(dst *column.Vector, args []*column.Vector, n int) error {
		out := begin[bool](dst, column.Of(column.Bool), n, args...)
		for i := range out {
			if text, affix := bytesAt(args[0], i), bytesAt(args[1], i); prefix {
				out[i] = bytes.HasPrefix(text, affix)
			} else {
				out[i] = bytes.HasSuffix(text, affix)
			}
		}
		return nil
	}
}

func concatenate(dst *column.Vector, args []*column.Vector, n int) error {
	return appendRows(dst, textType, n, args, func(i int) error {
		dst.Data = append(append(dst.Data, bytesAt(args[0], i)...), bytesAt(args[1], i)...)
		return nil
	})
}

func changeCase(upper bool) Func {
	caser, first := cases.Lower(language.Und), byte('A')
	if upper {
		caser, first = cases.Upper(language.Und), 'a'
	}
	return func(dst *column.Vector, args []*column.Vector, n int) error {
		return appendRows(dst, textType, n, args, func(i int) error {
			text, start, seen := bytesAt(args[0], i), len(dst.Data), byte(0)
			dst.Data = append(dst.Data, text...)
			for j, c := range text {
				dst.Data[start+j] = c ^ bitOf(c-first < 26)<<5
				seen |= c
			}
			if seen >= utf8.RuneSelf {
				dst.Data = append(dst.Data[:start], caser.Bytes(text)...)
			}
			return nil
		})
	}
}

func countChars(dst *column.Vector, args []*column.Vector, n int) error {
	out := begin[int64](dst, column.Of(column.Int64), n, args...)
	for i := range out {
		out[i] = int64(utf8.RuneCountInString(viewText(args[0].Bytes(i))))
	}
	return nil
}

// skipChars gives how many bytes the first n characters take.
func skipChars(text []byte, n int64) int {
	for at := range viewText(text) {
		if n--; n < 0 {
			return at
		}
	}
	return len(text)
}

// sliceChars counts a negative offset from the end, and takes a null length as all the rest.
func sliceChars(dst *column.Vector, args []*column.Vector, n int) error {
	offsets, lengths := column.Values[int64](args[1]), column.Values[int64](args[2])
	return appendRows(dst, textType, n, args[:2], func(i int) error {
		text, offset := bytesAt(args[0], i), offsets[i&Spread(args[1])]
		if offset < 0 {
			offset += int64(utf8.RuneCountInString(viewText(text)))
		}
		text = text[skipChars(text, max(offset, 0)):]
		if i &= Spread(args[2]); !args[2].IsNull(i) {
			if lengths[i] < 0 {
				return fault.New(fault.Execution, "str.slice takes a length of 0 or more, not %d", lengths[i])
			}
			text = text[:skipChars(text, max(lengths[i]+min(offset, 0), 0))]
		}
		dst.Data = append(dst.Data, text...)
		return nil
	})
}

// stripChars takes null characters as white space.
func stripChars(dst *column.Vector, args []*column.Vector, n int) error {
	return appendRows(dst, textType, n, args[:1], func(i int) error {
		if text := bytesAt(args[0], i); args[1].IsNull(i & Spread(args[1])) {
			dst.Data = append(dst.Data, bytes.TrimSpace(text)...)
		} else {
			dst.Data = append(dst.Data, bytes.Trim(text, viewText(bytesAt(args[1], i)))...)
		}
		return nil
	})
}

func splitText(t *column.Type) Func {
	return func(dst *column.Vector, args []*column.Vector, n int) error {
		return appendRows(dst, t, n, args, func(i int) error {
			for part := range bytes.SplitSeq(bytesAt(args[0], i), bytesAt(args[1], i)) {
				dst.Children[0].AppendBytes(part)
			}
			return nil
		})
	}
}
