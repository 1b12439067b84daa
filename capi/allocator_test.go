package main

import (
	"bytes"
	"math/rand/v2"
	"testing"
	"time"
	"unsafe"
)

func TestSizeClassesFitAndWasteLittle(t *testing.T) {
	capacities := map[int]int{}
	for size := range 1 << 16 {
		class, capacity := sizeClass(size)
		if capacity < size || capacity > max(size, alignment)*5/4 {
			t.Fatalf("size %d gets %d bytes", size, capacity)
		}
		if other, seen := capacities[class]; seen && other != capacity {
			t.Fatalf("class %d has capacities %d and %d", class, other, capacity)
		}
		capacities[class] = capacity
	}
}

func TestBlocksAreAlignedDisjointAndAccountedFor(t *testing.T) {
	a := &allocator{limit: 1 << 16, idle: time.Hour}
	random := rand.New(rand.NewPCG(1, 2))
	blocks := make([][]byte, 50)
	for range 3000 {
		i, size := random.IntN(len(blocks)), random.IntN(1<<random.IntN(14))
		kept := min(size, len(blocks[i]))
		if random.IntN(2) == 0 {
			a.Free(blocks[i])
			blocks[i], kept = a.Allocate(size), 0
		} else {
			blocks[i] = a.Reallocate(size, blocks[i])
		}
		b := blocks[i]
		if len(b) != size || uintptr(unsafe.Pointer(unsafe.SliceData(b)))%alignment != 0 {
			t.Fatalf("asked for %d bytes, got %d at %p", size, len(b), b)
		}
		if bytes.Count(b[:kept], []byte{byte(i)}) != kept {
			t.Fatalf("block %d was overwritten", i)
		}
		copy(b, bytes.Repeat([]byte{byte(i)}, size))
	}
	for _, b := range blocks {
		a.Free(b)
	}
	if live, pooled := a.usage(); live != 0 || pooled == 0 || pooled > a.limit {
		t.Fatalf("%d bytes live and %d pooled", live, pooled)
	}
}

func TestPoolReusesBlocksUntilItIsIdle(t *testing.T) {
	a := &allocator{limit: 1 << 20, idle: time.Hour}
	first := a.Allocate(1000)
	a.Free(first)
	second := a.Allocate(1010)
	if &first[0] != &second[0] {
		t.Fatal("the freed block was not reused")
	}
	a.Free(second)
	for _, want := range []int{1024, 0} {
		a.sweep()
		if _, pooled := a.usage(); pooled != want {
			t.Fatalf("%d bytes pooled, want %d", pooled, want)
		}
	}
}
