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
		src, want := randomBytes(r, (first+n)*width/8+padding), make([]uint32, n)
		for bit := range n * width {
			at := first*width + bit
			want[bit/width] |= uint32(src[at/8]>>(at%8)&1) << (bit % width)
		}
		for _, run := range []func([]uint32, []byte, int, uint) uint32{unpack, unpackScalar} {
			got := make([]uint32, n)
			if maximum := run(got, src, first, uint(width)); !slices.Equal(got, want) || maximum != slices.Max(want) {
				t.Fatalf("width %d from %d: got %v and %d, want %v", width, first, got, maximum, want)
			}
		}
	}
}

// compressible mixes columns of numbers, noise, and repeats near and far.
func compressible(r *rand.Rand) []byte {
	data := randomBytes(r, 1)
	for range r.IntN(30) {
		offset, bits := 1+r.IntN(min(len(data), 1<<r.IntN(16))), r.IntN(40)
		switch r.IntN(3) {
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

// checkSnappy checks that a block that unsnappy accepts decodes as the library decodes it, and that no byte outside the
// output is written.
func checkSnappy(t *testing.T, block []byte) (accepted bool) {
	n, err := s2.DecodedLen(block)
	if err != nil || n > 1<<20 {
		return false
	}
	const guard = 128
	buffer := bytes.Repeat([]byte{7}, n+2*guard)
	err = unsnappy(buffer[guard:][:n], block)
	if bytes.Count(buffer[:guard], []byte{7})+bytes.Count(buffer[guard+n:], []byte{7}) != 2*guard {
		t.Fatal("bytes outside the page were written")
	}
	if want, wantErr := s2.Decode(nil, block); err == nil && (wantErr != nil || !bytes.Equal(buffer[guard:][:n], want)) {
		t.Fatalf("the decoders disagree (%v) on %x", wantErr, block)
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
