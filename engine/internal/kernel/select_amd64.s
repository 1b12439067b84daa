#include "textflag.h"

// AX counts the rows that passed, and each lane of Y8 holds the position of the first of eight values.
#define BEGIN \
	LEAQ         ·setBits(SB), R9; \
	MOVQ         $8, AX;           \
	VMOVQ        AX, X9;           \
	VPBROADCASTD X9, Y9;           \
	VPXOR        Y8, Y8, Y8;       \
	XORQ         AX, AX

// EMIT writes the positions of the bits in BX, and moves on.
#define EMIT(bytes) \
	VPMOVZXBD (R9)(BX*8), Y0; \
	VPADDD    Y8, Y0, Y0;     \
	VMOVDQU   Y0, (DI)(AX*4); \
	POPCNTL   BX, BX;         \
	ADDQ      BX, AX;         \
	VPADDD    Y9, Y8, Y8;     \
	ADDQ      $bytes, SI;     \
	SUBQ      $8, CX

// BIAS flips the top bits of low and width, so that a signed comparison serves as an unsigned one. It leaves ones in
// Y7, and top bits in Y6.
#define BIAS \
	VPCMPEQQ Y7, Y7, Y7;  \
	VPSLLQ   $63, Y7, Y6; \
	VPXOR    Y6, Y4, Y4;  \
	VPXOR    Y6, Y5, Y5

// BEYOND marks in Y1 the values outside the range, and leaves their biased offsets in Y0.
#define BEYOND(at) \
	VMOVDQU  at(SI), Y0; \
	VPSUBQ   Y4, Y0, Y0; \
	VPCMPGTQ Y5, Y0, Y1

TEXT ·select32AVX2(SB), NOSPLIT, $0-56
	MOVQ         rows+0(FP), DI
	MOVQ         values+8(FP), SI
	MOVQ         n+16(FP), CX
	VMOVQ        low+24(FP), X4
	VMOVQ        width+32(FP), X5
	MOVQ         flip+40(FP), R8
	VPBROADCASTD X4, Y4
	VPBROADCASTD X5, Y5
	BEGIN

loop:
	VMOVDQU   (SI), Y0
	VPSUBD    Y4, Y0, Y0
	VPMINUD   Y5, Y0, Y1
	VPCMPEQD  Y0, Y1, Y1
	VMOVMSKPS Y1, BX
	XORL      R8, BX
	EMIT(32)
	JNZ       loop
	VZEROUPPER
	MOVQ      AX, ret+48(FP)
	RET

TEXT ·select64AVX2(SB), NOSPLIT, $0-56
	MOVQ         rows+0(FP), DI
	MOVQ         values+8(FP), SI
	MOVQ         n+16(FP), CX
	VPBROADCASTQ low+24(FP), Y4
	VPBROADCASTQ width+32(FP), Y5
	MOVQ         flip+40(FP), R8
	XORL         $255, R8
	BIAS
	BEGIN

loop:
	BEYOND(0)
	VMOVMSKPD Y1, BX
	BEYOND(32)
	VMOVMSKPD Y1, DX
	SHLL      $4, DX
	ORL       DX, BX
	XORL      R8, BX
	EMIT(64)
	JNZ       loop
	VZEROUPPER
	MOVQ      AX, ret+48(FP)
	RET

// PRESENT reads the bitmap for the four values that are within the range, and moves each one's bit to the top.
#define PRESENT(at, mask) \
	BEYOND(at);                    \
	VPXOR      Y7, Y1, Y1;         \
	VPXOR      Y6, Y0, Y0;         \
	VPSRLQ     $6, Y0, Y2;         \
	VPXOR      Y3, Y3, Y3;         \
	VPGATHERQQ Y1, (R8)(Y2*8), Y3; \
	VPANDN     Y10, Y0, Y0;        \
	VPSLLVQ    Y0, Y3, Y3;         \
	VMOVMSKPD  Y3, mask

TEXT ·selectBitsAVX2(SB), NOSPLIT, $0-56
	MOVQ         rows+0(FP), DI
	MOVQ         values+8(FP), SI
	MOVQ         n+16(FP), CX
	VPBROADCASTQ low+24(FP), Y4
	VPBROADCASTQ width+32(FP), Y5
	MOVQ         bitmap+40(FP), R8
	BIAS
	VPSRLQ       $58, Y7, Y10
	BEGIN

loop:
	PRESENT(0, BX)
	PRESENT(32, DX)
	SHLL $4, DX
	ORL  DX, BX
	EMIT(64)
	JNZ  loop
	VZEROUPPER
	MOVQ AX, ret+48(FP)
	RET
