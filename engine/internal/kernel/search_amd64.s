#include "textflag.h"

// TEST leaves in out a byte for each of 32 from base+AX on, which is 0 unless that is in the set. Y8 holds 15 in each byte, and
// Y9 the bit of each high nibble.
#define TEST(base, set, out) \
	VMOVDQU (base)(AX*1), out; \
	VPSRLW  $4, out, Y10;      \
	VPAND   Y8, out, out;      \
	VPAND   Y8, Y10, Y10;      \
	VPSHUFB out, set, out;     \
	VPSHUFB Y10, Y9, Y10;      \
	VPAND   Y10, out, out

TEXT ·skipAVX2(SB), NOSPLIT, $0-40
	MOVQ           sets+0(FP), DI
	MOVQ           ahead+8(FP), BX
	MOVQ           text+16(FP), SI
	MOVQ           offsets+24(FP), CX
	VBROADCASTI128 (DI), Y4
	VBROADCASTI128 16(DI), Y5
	VBROADCASTI128 32(DI), Y6
	VBROADCASTI128 48(DI), Y7
	MOVQ           (BX), R8
	MOVQ           8(BX), R9
	MOVQ           16(BX), R10
	MOVQ           24(BX), R11
	ADDQ           SI, R8
	ADDQ           SI, R9
	ADDQ           SI, R10
	ADDQ           SI, R11
	MOVQ           $0x0f0f0f0f0f0f0f0f, AX
	VMOVQ          AX, X8
	VPBROADCASTQ   X8, Y8
	MOVQ           $0x8040201008040201, AX
	VMOVQ          AX, X9
	VPBROADCASTQ   X9, Y9
	VPXOR          Y11, Y11, Y11
	LEAQ           -32(CX), DX
	XORQ           AX, AX

loop:
	TEST(R8, Y4, Y0)
	TEST(R9, Y5, Y1)
	TEST(R10, Y6, Y2)
	TEST(R11, Y7, Y3)
	VPMINUB   Y1, Y0, Y0
	VPMINUB   Y3, Y2, Y2
	VPMINUB   Y2, Y0, Y0
	VPCMPEQB  Y11, Y0, Y0
	VPMOVMSKB Y0, BX
	XORL      $-1, BX
	JNZ       found
	CMPQ      AX, DX
	JEQ       done

	// The last 32 offsets may overlap those before.
	ADDQ    $32, AX
	CMPQ    AX, DX
	CMOVQGT DX, AX
	JMP     loop

found:
	BSFL BX, BX
	LEAQ (AX)(BX*1), CX

done:
	MOVQ CX, ret+32(FP)
	VZEROUPPER
	RET
