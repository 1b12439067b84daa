#include "textflag.h"

// A block is two registers of each vector. V0 to V2 add up the first halves and V3 to V5 the second. V31 holds ones:
// the assembler has no float addition or subtraction of vectors, so a fused multiply-add by one stands in.

#define PRODUCTS(x, y, s, xx, yy, ones) \
	VFMLA x, y, s

#define DIFFERENCES(x, y, s, xx, yy, ones) \
	VFMLS y, ones, x; \
	VFMLA x, x, s

#define ANGLE(x, y, s, xx, yy, ones) \
	VFMLA x, y, s;  \
	VFMLA x, x, xx; \
	VFMLA y, y, yy

#define BEGIN \
	MOVD xs+0(FP), R0;            \
	MOVD ys+8(FP), R1;            \
	MOVD ahead+16(FP), R2;        \
	MOVD blocks+24(FP), R3;       \
	MOVD sums+32(FP), R4;         \
	VEOR V0.B16, V0.B16, V0.B16;  \
	VEOR V1.B16, V1.B16, V1.B16;  \
	VEOR V2.B16, V2.B16, V2.B16;  \
	VEOR V3.B16, V3.B16, V3.B16;  \
	VEOR V4.B16, V4.B16, V4.B16;  \
	VEOR V5.B16, V5.B16, V5.B16

#define LOAD \
	PRFM   (R2), PLDL1KEEP;            \
	ADD    $32, R2;                    \
	VLD1.P 32(R0), [V6.B16, V7.B16];   \
	VLD1.P 32(R1), [V8.B16, V9.B16]

#define LOOP32(STEP) \
	MOVD $0x3f800000, R5;                              \
	VDUP R5, V31.S4;                                   \
block:                                                 \
	LOAD;                                              \
	STEP(V6.S4, V8.S4, V0.S4, V1.S4, V2.S4, V31.S4);   \
	STEP(V7.S4, V9.S4, V3.S4, V4.S4, V5.S4, V31.S4);   \
	SUBS $1, R3;                                       \
	BNE  block

#define LOOP64(STEP) \
	MOVD $0x3ff0000000000000, R5;                      \
	VDUP R5, V31.D2;                                   \
block:                                                 \
	LOAD;                                              \
	STEP(V6.D2, V8.D2, V0.D2, V1.D2, V2.D2, V31.D2);   \
	STEP(V7.D2, V9.D2, V3.D2, V4.D2, V5.D2, V31.D2);   \
	SUBS $1, R3;                                       \
	BNE  block

// A TOTAL stores the sum of the lanes of two registers as the i-th value at R4. bytes and f also name the first.

#define TOTAL32(first, second, bytes, f, i) \
	VFMLA second, V31.S4, first;      \
	VEXT  $8, bytes, bytes, V6.B16;   \
	VFMLA V6.S4, V31.S4, first;       \
	VEXT  $4, bytes, bytes, V6.B16;   \
	FADDS F6, f;                      \
	FMOVS f, (4*i)(R4)

#define TOTAL64(first, second, bytes, f, i) \
	VFMLA second, V31.D2, first;      \
	VEXT  $8, bytes, bytes, V6.B16;   \
	FADDD F6, f;                      \
	FMOVD f, (8*i)(R4)

TEXT ·products32(SB), NOSPLIT, $0-40
	BEGIN
	LOOP32(PRODUCTS)
	TOTAL32(V0.S4, V3.S4, V0.B16, F0, 0)
	RET

TEXT ·products64(SB), NOSPLIT, $0-40
	BEGIN
	LOOP64(PRODUCTS)
	TOTAL64(V0.D2, V3.D2, V0.B16, F0, 0)
	RET

TEXT ·differences32(SB), NOSPLIT, $0-40
	BEGIN
	LOOP32(DIFFERENCES)
	TOTAL32(V0.S4, V3.S4, V0.B16, F0, 0)
	RET

TEXT ·differences64(SB), NOSPLIT, $0-40
	BEGIN
	LOOP64(DIFFERENCES)
	TOTAL64(V0.D2, V3.D2, V0.B16, F0, 0)
	RET

TEXT ·angle32(SB), NOSPLIT, $0-40
	BEGIN
	LOOP32(ANGLE)
	TOTAL32(V0.S4, V3.S4, V0.B16, F0, 0)
	TOTAL32(V1.S4, V4.S4, V1.B16, F1, 1)
	TOTAL32(V2.S4, V5.S4, V2.B16, F2, 2)
	RET

TEXT ·angle64(SB), NOSPLIT, $0-40
	BEGIN
	LOOP64(ANGLE)
	TOTAL64(V0.D2, V3.D2, V0.B16, F0, 0)
	TOTAL64(V1.D2, V4.D2, V1.B16, F1, 1)
	TOTAL64(V2.D2, V5.D2, V2.B16, F2, 2)
	RET
