package parquet

import "encoding/binary"

// The kinds of value in Thrift's compact protocol.
const (
	thriftTrue = iota + 1
	thriftFalse
	thriftByte
	thriftInt16
	thriftInt32
	thriftInt64
	thriftDouble
	thriftBinary
	thriftList
	thriftSet
	thriftMap
	thriftStruct
	thriftUUID
)

// maxThriftDepth limits recursion on damaged input. It is several times the depth of any structure that Parquet
// defines.
const maxThriftDepth = 32

// thrift decodes Thrift's compact protocol in place. It never allocates, so a false length is harmless. After a
// failure, reads return zeros and iterators stop.
//
// For example, 0x15 0x06 0x00 is a struct whose field 1 is the int32 3: a byte with the field number's increment (1)
// and the kind (5), the value as a zigzag varint, and a stop byte.
type thrift struct {
	data   []byte
	at     int
	kind   byte // of the value that comes next, or 0 once that is read
	depth  int
	failed bool
}

func (t *thrift) fail() { t.failed, t.at = true, len(t.data) }

func (t *thrift) take(n uint64) []byte {
	if n > uint64(len(t.data)-t.at) {
		t.fail()
		return nil
	}
	t.at += int(n)
	return t.data[t.at-int(n) : t.at : t.at]
}

func (t *thrift) byte() byte {
	if t.at >= len(t.data) {
		t.fail()
		return 0
	}
	t.at++
	return t.data[t.at-1]
}

func (t *thrift) unsigned() uint64 {
	value, n := binary.Uvarint(t.data[t.at:])
	if n <= 0 {
		t.fail()
		return 0
	}
	t.at += n
	return value
}

func (t *thrift) signed() int64 {
	value := t.unsigned()
	return int64(value>>1) ^ -int64(value&1)
}

// expect reports whether the next value's kind is from first to last. If so, the caller must read the value; if not,
// the enclosing iterator skips it.
func (t *thrift) expect(first, last byte) bool {
	if t.kind < first || t.kind > last {
		return false
	}
	t.kind = 0
	return true
}

func (t *thrift) int() int64 {
	if t.expect(thriftByte, thriftByte) {
		return int64(int8(t.byte()))
	} else if t.expect(thriftInt16, thriftInt64) {
		return t.signed()
	}
	return 0
}

func (t *thrift) bool() bool { return t.kind == thriftTrue }

func (t *thrift) bytes() []byte {
	if !t.expect(thriftBinary, thriftBinary) {
		return nil
	}
	return t.take(t.unsigned())
}

// fields iterates over the field numbers of a struct. It skips any value that the loop's body does not read.
func (t *thrift) fields(yield func(id int64) bool) {
	if !t.expect(thriftStruct, thriftStruct) {
		return
	}
	for id, head := int64(0), t.byte(); head != 0; head = t.byte() {
		id += int64(head >> 4)
		if head>>4 == 0 {
			id = t.signed()
		}
		t.kind = head & 15
		if !yield(id) {
			return
		}
		t.skip()
	}
}

// elements iterates over the indexes of a list. It skips any element that the loop's body does not read.
func (t *thrift) elements(yield func(i int) bool) {
	if !t.expect(thriftList, thriftSet) {
		return
	}
	head := t.byte()
	n := uint64(head >> 4)
	if n == 15 {
		n = t.unsigned()
	}
	for i := 0; uint64(i) < n && !t.failed; i++ {
		t.kind = max(head&15, thriftByte)
		if !yield(i) { // outside a field, a bool takes a byte
			return
		}
		t.skip()
	}
}

// raw skips the next value, and returns its encoded bytes.
func (t *thrift) raw() []byte {
	start := t.at
	t.skip()
	return t.data[start:t.at]
}

func (t *thrift) skip() {
	switch t.kind {
	case 0, thriftTrue, thriftFalse:
	case thriftByte, thriftInt16, thriftInt32, thriftInt64:
		t.int()
	case thriftDouble:
		t.take(8)
	case thriftUUID:
		t.take(16)
	case thriftBinary:
		t.bytes()
	default:
		t.skipNested()
	}
	t.kind = 0
}

func (t *thrift) skipNested() {
	t.depth++
	switch {
	case t.depth > maxThriftDepth || t.kind == thriftMap || t.kind > thriftStruct: // the format has no maps
		t.fail()
	case t.kind == thriftStruct:
		t.fields(func(int64) bool { return true })
	default:
		t.elements(func(int) bool { return true })
	}
	t.depth--
}

// member skips a union, and returns the field number of the member that is set.
func (t *thrift) member() (id int64) {
	for id = range t.fields {
		continue
	}
	return id
}
