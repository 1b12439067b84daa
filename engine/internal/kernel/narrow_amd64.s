#include "textflag.h"

// MAGNITUDE ORs the magnitudes of x into seen. Y14 is zero.
#define MAGNITUDE(x, seen) \
	VPCMPGTQ x, Y14, Y2; \
	VPXOR    x, Y2, Y2;  \
	VPOR     Y2, seen, seen

#define BEGIN \
	VPXOR   Y14, Y14, Y14; \
	VMOVDQU (R8), Y12;     \
	VMOVDQU 32(R8), Y13

#define END \
	VMOVDQU Y12, (R8);   \
	VMOVDQU Y13, 32(R8); \
	VZEROUPPER

#define LOAD \
	VMOVDQU (SI), Y0;   \
	VMOVDQU (DX), Y1;   \
	MAGNITUDE(Y0, Y12); \
	MAGNITUDE(Y1, Y13)

#define STORE \
	VMOVDQU Y0, (DI); \
	ADDQ    $32, DI;  \
	ADDQ    AX, SI;   \
	ADDQ    BX, DX;   \
	SUBQ    $4, CX

TEXT ·multiplyAVX2(SB), NOSPLIT, $0-56
	MOVQ out+0(FP), DI
	MOVQ xs+8(FP), SI
	MOVQ ys+16(FP), DX
	MOVQ xStep+24(FP), AX
	MOVQ yStep+32(FP), BX
	MOVQ n+40(FP), CX
	MOVQ seen+48(FP), R8
	BEGIN

loop:
	LOAD

	// The low 64 bits of a product, from three products of halves.
	VPSRLQ   $32, Y0, Y3
	VPSRLQ   $32, Y1, Y4
	VPMULUDQ Y1, Y3, Y3
	VPMULUDQ Y0, Y4, Y4
	VPMULUDQ Y1, Y0, Y0
	VPADDQ   Y4, Y3, Y3
	VPSLLQ   $32, Y3, Y3
	VPADDQ   Y3, Y0, Y0
	STORE
	JNZ      loop
	END
	RET

TEXT ·addAVX2(SB), NOSPLIT, $0-64
	MOVQ         out+0(FP), DI
	MOVQ         xs+8(FP), SI
	MOVQ         ys+16(FP), DX
	MOVQ         xStep+24(FP), AX
	MOVQ         yStep+32(FP), BX
	MOVQ         n+40(FP), CX
	VPBROADCASTQ negate+48(FP), Y5
	MOVQ         seen+56(FP), R8
	BEGIN

loop:
	LOAD
	VPXOR  Y5, Y1, Y1
	VPSUBQ Y5, Y1, Y1
	VPADDQ Y1, Y0, Y0
	STORE
	JNZ    loop
	END
	RET

// ADD_WHERE adds to sum the values in Y0 whose group in Y1 is wanted.
#define ADD_WHERE(wanted, sum) \
	VPCMPEQQ Y1, wanted, Y3; \
	VPAND    Y0, Y3, Y3;     \
	VPADDQ   Y3, sum, sum

TEXT ·sumFourAVX2(SB), NOSPLIT, $0-48
	MOVQ         sums+0(FP), DI
	MOVQ         groups+8(FP), DX
	MOVQ         values+16(FP), SI
	MOVQ         n+24(FP), CX
	VPBROADCASTQ first+32(FP), Y4
	MOVQ         seen+40(FP), R8
	BEGIN
	VPCMPEQQ     Y3, Y3, Y3
	VPSUBQ       Y3, Y4, Y5
	VPSUBQ       Y3, Y5, Y6
	VPSUBQ       Y3, Y6, Y7
	VPXOR        Y8, Y8, Y8
	VPXOR        Y9, Y9, Y9
	VPXOR        Y10, Y10, Y10
	VPXOR        Y11, Y11, Y11

loop:
	VMOVDQU   (SI), Y0
	VPMOVZXDQ (DX), Y1
	MAGNITUDE(Y0, Y12)
	ADD_WHERE(Y4, Y8)
	ADD_WHERE(Y5, Y9)
	ADD_WHERE(Y6, Y10)
	ADD_WHERE(Y7, Y11)
	ADDQ      $32, SI
	ADDQ      $16, DX
	SUBQ      $4, CX
	JNZ       loop
	VMOVDQU   Y8, (DI)
	VMOVDQU   Y9, 32(DI)
	VMOVDQU   Y10, 64(DI)
	VMOVDQU   Y11, 96(DI)
	END
	RET
