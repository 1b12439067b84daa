package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
)

// The codecs.
const (
	codecNone = iota
	codecSnappy
	codecGzip
	codecLZO
	codecBrotli
	codecHadoopLZ4
	codecZstd
	codecLZ4
)

// decompressors holds each codec's function, which must fill dst exactly. ratio is an upper bound on the codec's
// compression ratio, used to reject a false page size before allocating for it.
var decompressors = map[int64]struct {
	ratio int
	run   func(dst, src []byte) error
}{
	codecSnappy: {32, unsnappy}, codecGzip: {1100, gunzip}, codecBrotli: {maxPage, unbrotli},
	codecHadoopLZ4: {256, unlz4Hadoop}, codecZstd: {1 << 16, unzstd}, codecLZ4: {256, unlz4},
}

var errPageSize = errors.New("its size is not what its header says")

func (p *pages) decompress(into *buffer, src []byte, size int) ([]byte, error) {
	codec, known := decompressors[p.codec]
	if !known {
		return nil, fmt.Errorf("its compression (number %d) is not supported; snappy, gzip, brotli, LZ4 and zstd are", p.codec)
	}
	var dst []byte
	err := errPageSize
	if size/codec.ratio <= len(src) {
		if dst, err = p.resize(into, size); err != nil {
			return nil, err
		}
		err = codec.run(dst, src)
	}
	if err != nil {
		return nil, fmt.Errorf("the page at byte %d is damaged: %w", p.bodyAt, err)
	}
	return dst, nil
}

func checkSize(dst []byte, n int, err error) error {
	if err == nil && n != len(dst) {
		return errPageSize
	}
	return err
}

func unsnappy(dst, src []byte) error {
	n, err := s2.DecodedLen(src)
	if err = checkSize(dst, n, err); err == nil {
		err = decodeSnappy(dst, src)
	}
	return err
}

var zstdDecoder = sync.OnceValues(func() (*zstd.Decoder, error) {
	return zstd.NewReader(nil, zstd.WithDecoderConcurrency(0), zstd.WithDecodeAllCapLimit(true))
})

func unzstd(dst, src []byte) error {
	decoder, err := zstdDecoder()
	if err != nil {
		return err
	}
	out, err := decoder.DecodeAll(src, dst[:0:len(dst)+padding])
	if err == nil && len(out) > 0 && len(out) == len(dst) && &out[0] != &dst[0] {
		copy(dst, out)
	}
	return checkSize(dst, len(out), err)
}

var gzipReaders = sync.Pool{New: func() any { return new(gzip.Reader) }}

func gunzip(dst, src []byte) error {
	r, _ := gzipReaders.Get().(*gzip.Reader)
	defer gzipReaders.Put(r)
	if err := r.Reset(bytes.NewReader(src)); err != nil {
		return err
	}
	return readExactly(dst, r)
}

func unbrotli(dst, src []byte) error { return readExactly(dst, brotli.NewReader(bytes.NewReader(src))) }

// readExactly fills dst, and checks that the stream ends there. Reading to the end also verifies its checksum.
func readExactly(dst []byte, r io.Reader) error {
	if _, err := io.ReadFull(r, dst); err != nil {
		return err
	}
	if n, err := io.ReadFull(r, dst[len(dst):len(dst)+1]); n > 0 {
		return errPageSize
	} else if !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}

func unlz4(dst, src []byte) error {
	if len(dst) == 0 {
		return nil
	}
	n, err := lz4.UncompressBlock(src, dst)
	return checkSize(dst, n, err)
}

// unlz4Hadoop decodes Hadoop's LZ4 framing, in which each block is preceded by its decompressed and compressed sizes.
// It falls back to a raw LZ4 block, which some writers store under the same codec number.
func unlz4Hadoop(dst, src []byte) error {
	out, in := dst, src
	for len(in) >= 8 {
		size, stored := int(binary.BigEndian.Uint32(in)), int(binary.BigEndian.Uint32(in[4:]))
		if size > len(out) || stored > len(in)-8 || unlz4(out[:size], in[8:8+stored]) != nil {
			break
		}
		out, in = out[size:], in[8+stored:]
	}
	if len(in) == 0 && len(out) == 0 {
		return nil
	}
	return unlz4(dst, src)
}
