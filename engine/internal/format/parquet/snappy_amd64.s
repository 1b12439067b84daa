#include "textflag.h"

// func snappyAVX2(dst, src []byte, d, s int, tags *snappyTags) (nextD, nextS int)
TEXT ·snappyAVX2(SB), NOSPLIT, $8-88
	MOVQ dst_base+0(FP), R10
	MOVQ src_base+24(FP), SI
	MOVQ dst_len+8(FP), R11
	MOVQ src_len+32(FP), R12
	LEAQ -72(R10)(R11*1), R11 // snappyMargin
	LEAQ -72(SI)(R12*1), R12
	MOVQ d+48(FP), DI
	ADDQ R10, DI
	ADDQ s+56(FP), SI
	MOVQ tags+64(FP), R13
	MOVQ $64, BP // credit: the word path is tried until it has missed once for every four hits

	// Fast path for 64-bit columns: a literal of 1 to 4 bytes, then a copy of the rest of the 8, in a single store.
word:
	MOVBLZX (SI), DX
	MOVQ (SI), R9
	TESTB $0xf3, DX
	JNZ  miss
	LEAL (DX)(DX*1), CX
	MOVQ R9, BX
	SHRQ $16, BX
	SHRXQ CX, BX, BX // the copy's tag, and what follows it
	SHRL $2, DX      // the literal's length, less one
	MOVBLZX BX, AX
	MOVL (R13)(AX*4), R14
	ADDL DX, R14
	CMPL R14, $7
	JNE  miss
	MOVL BX, R8
	SHRL $8, R8
	ANDL 1024(R13)(AX*4), R8
	ADDL 2048(R13)(AX*4), R8
	CMPL R8, $8
	JB   miss
	NEGQ R8
	ADDQ DI, R8
	CMPQ R8, R10
	JLT  miss
	LEAQ 3(SI)(DX*1), SI
	ANDL $3, BX
	ADDQ BX, SI
	MOVQ (R8), R8
	SHRQ $8, R9
	XORQ R8, R9
	ADDL $8, CX
	BZHIQ CX, R9, R9
	XORQ R8, R9
	MOVQ R9, (DI)
	ADDQ $8, DI
	INCQ BP
	CMPQ SI, R12
	JAE  done
	CMPQ DI, R11
	JB   word
	JMP  done

miss:
	SUBQ $4, BP
	MOVBLZX (SI), AX

	// AX is the tag at SI, and DI is where its bytes go.
element:
	MOVL AX, DX
	MOVL AX, CX
	SHRL $2, DX
	ANDL $3, CX
	MOVWLZX 1(SI), BX
	ANDL 1024(R13)(AX*4), BX
	ADDL 2048(R13)(AX*4), BX // the offset
	MOVL (R13)(AX*4), R14    // the length
	MOVQ DI, R8
	SUBQ BX, R8              // where a copy is from
	CMPQ R8, R10
	JLT  done
	LEAQ 1(SI), R15

	// Load the next tag for a literal and for a copy, and choose without a branch.
	MOVBLZX 2(SI)(DX*1), R9
	MOVBLZX 1(SI)(CX*1), AX
	INCL DX
	TESTL CX, CX
	CMOVLEQ R9, AX
	CMOVQEQ R15, R8
	CMOVLEQ DX, CX
	CMPL BX, R14
	JB   rare
	VMOVDQU (R8), X0
	VMOVDQU X0, (DI)

advance:
	LEAQ (R15)(CX*1), SI
	ADDQ R14, DI
	CMPQ SI, R12
	JAE  done
	CMPQ DI, R11
	JAE  done
	TESTQ BP, BP
	JS   element
	JMP  word

done:
	SUBQ R10, DI
	SUBQ src_base+24(FP), SI
	MOVQ DI, nextD+72(FP)
	MOVQ SI, nextS+80(FP)
	VZEROUPPER
	RET

	// The element is long, overlaps its source, or is for the caller.
rare:
	MOVWLZX R14, R14
	TESTL BX, BX
	JZ   done
	XORL DX, DX
	CMPL BX, R14
	JB   overlap
	VMOVDQU (R8), Y0
	VMOVDQU 32(R8), Y1
	VMOVDQU Y0, (DI)
	VMOVDQU Y1, 32(DI)
	JMP  advance

overlap:
	CMPL BX, $8
	JB   bytes

words:
	MOVQ (R8)(DX*1), R9
	MOVQ R9, (DI)(DX*1)
	ADDL $8, DX
	CMPL DX, R14
	JB   words
	JMP  advance

bytes:
	MOVBLZX (R8)(DX*1), R9
	MOVB R9, (DI)(DX*1)
	INCL DX
	CMPL DX, R14
	JB   bytes
	JMP  advance
