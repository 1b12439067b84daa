#include "textflag.h"

// Y0 to Y2 add up the even blocks and Y3 to Y5 the odd ones, so that no sum waits for the last. A STEP adds one block,
// at an offset, to three such sums.

#define PRODUCTS(FMA, SUB, at, s, xx, yy) \
	VMOVUPS at(SI), Y6; \
	FMA     at(DI), Y6, s

#define DIFFERENCES(FMA, SUB, at, s, xx, yy) \
	VMOVUPS at(SI), Y6;     \
	SUB     at(DI), Y6, Y6; \
	FMA     Y6, Y6, s

#define ANGLE(FMA, SUB, at, s, xx, yy) \
	VMOVUPS at(SI), Y6; \
	VMOVUPS at(DI), Y7; \
	FMA     Y6, Y7, s;  \
	FMA     Y6, Y6, xx; \
	FMA     Y7, Y7, yy

// LOOP runs a STEP over CX blocks at SI and DI, and prefetches as much from BX.
#define LOOP(STEP, FMA, SUB) \
	VXORPS     Y0, Y0, Y0;             \
	VXORPS     Y1, Y1, Y1;             \
	VXORPS     Y2, Y2, Y2;             \
	VXORPS     Y3, Y3, Y3;             \
	VXORPS     Y4, Y4, Y4;             \
	VXORPS     Y5, Y5, Y5;             \
	SUBQ       $2, CX;                 \
	JLT        last;                   \
pair:                                  \
	PREFETCHT0 (BX);                   \
	STEP(FMA, SUB, 0, Y0, Y1, Y2);     \
	STEP(FMA, SUB, 32, Y3, Y4, Y5);    \
	ADDQ       $64, SI;                \
	ADDQ       $64, DI;                \
	ADDQ       $64, BX;                \
	SUBQ       $2, CX;                 \
	JGE        pair;                   \
last:                                  \
	ANDQ       $1, CX;                 \
	JEQ        done;                   \
	STEP(FMA, SUB, 0, Y0, Y1, Y2);     \
done:

// A TOTAL stores the sum of the lanes of two registers as the i-th value at DX. x is the low half of the first.

#define TOTAL32(even, odd, x, i) \
	VADDPS       odd, even, even; \
	VEXTRACTF128 $1, even, X6;    \
	VADDPS       X6, x, x;        \
	VHADDPS      x, x, x;         \
	VHADDPS      x, x, x;         \
	VMOVSS       x, (4*i)(DX)

#define TOTAL64(even, odd, x, i) \
	VADDPD       odd, even, even; \
	VEXTRACTF128 $1, even, X6;    \
	VADDPD       X6, x, x;        \
	VHADDPD      x, x, x;         \
	VMOVSD       x, (8*i)(DX)

#define ARGUMENTS \
	MOVQ xs+0(FP), SI;      \
	MOVQ ys+8(FP), DI;      \
	MOVQ ahead+16(FP), BX;  \
	MOVQ blocks+24(FP), CX; \
	MOVQ sums+32(FP), DX

TEXT ·products32(SB), NOSPLIT, $0-40
	ARGUMENTS
	LOOP(PRODUCTS, VFMADD231PS, VSUBPS)
	TOTAL32(Y0, Y3, X0, 0)
	VZEROUPPER
	RET

TEXT ·products64(SB), NOSPLIT, $0-40
	ARGUMENTS
	LOOP(PRODUCTS, VFMADD231PD, VSUBPD)
	TOTAL64(Y0, Y3, X0, 0)
	VZEROUPPER
	RET

TEXT ·differences32(SB), NOSPLIT, $0-40
	ARGUMENTS
	LOOP(DIFFERENCES, VFMADD231PS, VSUBPS)
	TOTAL32(Y0, Y3, X0, 0)
	VZEROUPPER
	RET

TEXT ·differences64(SB), NOSPLIT, $0-40
	ARGUMENTS
	LOOP(DIFFERENCES, VFMADD231PD, VSUBPD)
	TOTAL64(Y0, Y3, X0, 0)
	VZEROUPPER
	RET

TEXT ·angle32(SB), NOSPLIT, $0-40
	ARGUMENTS
	LOOP(ANGLE, VFMADD231PS, VSUBPS)
	TOTAL32(Y0, Y3, X0, 0)
	TOTAL32(Y1, Y4, X1, 1)
	TOTAL32(Y2, Y5, X2, 2)
	VZEROUPPER
	RET

TEXT ·angle64(SB), NOSPLIT, $0-40
	ARGUMENTS
	LOOP(ANGLE, VFMADD231PD, VSUBPD)
	TOTAL64(Y0, Y3, X0, 0)
	TOTAL64(Y1, Y4, X1, 1)
	TOTAL64(Y2, Y5, X2, 2)
	VZEROUPPER
	RET
