package parquet

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/snappy"
)

func randomBytes(r *rand.Rand, n int) []byte {
	data := make([]byte, n)
	for i := range data {
		data[i] = byte(r.Uint32())
	}
	return data
}

func TestUnpackAgreesWithBitByBit(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for trial := range 33 * 20 {
		width, first, n := trial%33, r.IntN(20), 1+r.IntN(100)
		src, want := randomBytes(r, (first+n)*width/8+slack), make([]uint32, n)
		for bit := range n * width {
			at := first*width + bit
			want[bit/width] |= uint32(src[at/8]>>(at%8)&1) << (bit % width)
		}
		for _, run := range []func([]uint32, []byte, int, uint) uint32{unpack, unpackPlain} {
			got := make([]uint32, n)
			if most := run(got, src, first, uint(width)); !slices.Equal(got, want) || most != slices.Max(want) {
				t.Fatalf("width %d from %d: got %v and %d, want %v", width, first, got, most, want)
			}
		}
	}
}

// compressible mixes columns of numbers, noise, and repeats near and far.
func compressible(r *rand.Rand) []byte {
	data := randomBytes(r, 1)
	for range r.IntN(30) {
		switch offset, bits := 1+r.IntN(min(len(data), 1<<r.IntN(16))), r.IntN(40); r.IntN(3) {
		case 0:
			data = append(data, randomBytes(r, r.IntN(1<<r.IntN(10)))...)
		case 1:
			for range r.IntN(300) {
				data = binary.LittleEndian.AppendUint64(data, r.Uint64N(1<<bits))
			}
		default:
			for range r.IntN(200) {
				data = append(data, data[len(data)-offset])
			}
		}
	}
	return data
}

// checkSnappy requires that what is accepted is what the library gives, and that nothing is written outside it.
func checkSnappy(t *testing.T, block []byte) (accepted bool) {
	n, err := s2.DecodedLen(block)
	if err != nil || n > 1<<20 {
		return false
	}
	const fence = 128
	room := bytes.Repeat([]byte{7}, n+2*fence)
	err = unsnappy(room[fence:][:n], block)
	if bytes.Count(room[:fence], []byte{7})+bytes.Count(room[fence+n:], []byte{7}) != 2*fence {
		t.Fatal("bytes outside the page were written")
	}
	if want, refusal := s2.Decode(nil, block); err == nil && (refusal != nil || !bytes.Equal(room[fence:][:n], want)) {
		t.Fatalf("the decoders disagree (%v) on %x", refusal, block)
	}
	return err == nil
}

func TestSnappyAgreesWithTheLibrary(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for trial := range 300 {
		block := []func(dst, src []byte) []byte{snappy.Encode, s2.EncodeSnappy}[trial%2](nil, compressible(r))
		if !checkSnappy(t, block) {
			t.Fatalf("refused %x", block)
		}
		for range 5 {
			block[r.IntN(len(block))] = byte(r.Uint32())
			checkSnappy(t, block)
		}
	}
}

func FuzzSnappy(f *testing.F) {
	for seed := range uint64(4) {
		f.Add(snappy.Encode(nil, compressible(rand.New(rand.NewPCG(seed, 3)))))
	}
	f.Fuzz(func(t *testing.T, block []byte) { checkSnappy(t, block) })
}
