package main

import "fmt"

// The instructions, on whole vectors and with the destination first.
//
// Go's assembler has no vector arithmetic on floats but FMLA and FMLS. The rest
// is encoded here, and each WORD is followed by its mnemonic in Arm's syntax, for
// which `llvm-mc -triple=aarch64 -show-encoding` must give the same word.

func (r *routine) load(v vector, base general, offset int) {
	r.emit("FLDPQ %d(R%d), (F%d, F%d)", pairOffset(offset), base, v[0], v[1])
}

func (r *routine) store(v vector, base general, offset int) {
	r.emit("FSTPQ (F%d, F%d), %d(R%d)", v[0], v[1], pairOffset(offset), base)
}

// pairOffset refuses an offset that the assembler would build in R27.
func pairOffset(offset int) int {
	if offset%16 != 0 || offset >= 1024 {
		panic(fmt.Sprint("no load or store of a pair has the offset ", offset))
	}
	return offset
}

// broadcastNext loads one float into a uniform vector, and moves the pointer past it.
func (r *routine) broadcastNext(v vector, pointer general) {
	r.emit("VLD1R.P 8(R%d), [V%d.D2]", pointer, v[0])
}

// named emits an instruction that the assembler knows.
func (r *routine) named(mnemonic, arrangement string, dst, a, b vector) {
	for half := range dst {
		r.emit("%s V%d.%s, V%d.%[3]s, V%[5]d.%[3]s", mnemonic, b[half], arrangement, a[half], dst[half])
	}
}

func (r *routine) addProduct(dst, a, b vector)       { r.named("VFMLA", "D2", dst, a, b) }
func (r *routine) subtractProduct(dst, a, b vector)  { r.named("VFMLS", "D2", dst, a, b) }
func (r *routine) addIntegers(dst, a, b vector)      { r.named("VADD", "D2", dst, a, b) }
func (r *routine) subtractIntegers(dst, a, b vector) { r.named("VSUB", "D2", dst, a, b) }
func (r *routine) and(dst, a, b vector)              { r.named("VAND", "B16", dst, a, b) }
func (r *routine) or(dst, a, b vector)               { r.named("VORR", "B16", dst, a, b) }

func (r *routine) zero(vs ...vector) {
	for _, v := range vs {
		for _, half := range v {
			r.emit("VMOVI $0, V%d.B16", half)
		}
	}
}

func (r *routine) shiftLeft(v vector, bits int) {
	for _, half := range v {
		r.emit("VSHL $%d, V%d.D2, V%[2]d.D2", bits, half)
	}
}

// encode emits an opcode with its register fields: Rd at bit 0, Rn at 5 and Rm at 16.
func (r *routine) encode(opcode uint32, d, n, m register, mnemonic string) {
	r.emit("WORD $%#08x // %s", opcode|uint32(d)|uint32(n)<<5|uint32(m)<<16, mnemonic)
}

func (r *routine) unary(name string, opcode uint32, dst, a vector) {
	for half, d := range dst {
		r.encode(opcode, d, a[half], 0, fmt.Sprintf("%s v%d.2d, v%d.2d", name, d, a[half]))
	}
}

func (r *routine) negate(dst, a vector)      { r.unary("fneg", 0x6ee0f800, dst, a) }
func (r *routine) squareRoot(dst, a vector)  { r.unary("fsqrt", 0x6ee1f800, dst, a) }
func (r *routine) fromInteger(dst, a vector) { r.unary("scvtf", 0x4e61d800, dst, a) }

// round gives the nearest integer, and the even one at a tie.
func (r *routine) round(dst, a vector) { r.unary("frintn", 0x4e618800, dst, a) }

func (r *routine) binary(name string, opcode uint32, dst, a, b vector) {
	for half, d := range dst {
		r.encode(opcode, d, a[half], b[half], fmt.Sprintf("%s v%d.2d, v%d.2d, v%d.2d", name, d, a[half], b[half]))
	}
}

func (r *routine) add(dst, a, b vector)      { r.binary("fadd", 0x4e60d400, dst, a, b) }
func (r *routine) subtract(dst, a, b vector) { r.binary("fsub", 0x4ee0d400, dst, a, b) }
func (r *routine) multiply(dst, a, b vector) { r.binary("fmul", 0x6e60dc00, dst, a, b) }
func (r *routine) divide(dst, a, b vector)   { r.binary("fdiv", 0x6e60fc00, dst, a, b) }

// larger and smaller pass over a quiet NaN.
func (r *routine) larger(dst, a, b vector)  { r.binary("fmaxnm", 0x4e60c400, dst, a, b) }
func (r *routine) smaller(dst, a, b vector) { r.binary("fminnm", 0x4ee0c400, dst, a, b) }

// atLeast sets every bit of the lanes where a ≥ b, and clears the others.
func (r *routine) atLeast(dst, a, b vector) { r.binary("fcmge", 0x6e60e400, dst, a, b) }

// byLane emits an instruction whose last operand is one lane of b. Bit 11 picks it within its register.
func (r *routine) byLane(name string, opcode uint32, dst, a, b vector, lane int) {
	m, index := b[lane/2], lane%2
	for half, d := range dst {
		r.encode(opcode|uint32(index)<<11, d, a[half], m, fmt.Sprintf("%s v%d.2d, v%d.2d, v%d.d[%d]", name, d, a[half], m, index))
	}
}

func (r *routine) multiplyByLane(dst, a, b vector, lane int) {
	r.byLane("fmul", 0x4fc09000, dst, a, b, lane)
}

func (r *routine) addProductByLane(dst, a, b vector, lane int) {
	r.byLane("fmla", 0x4fc01000, dst, a, b, lane)
}

// flush rounds away whatever in v is below 2⁻⁵³ of the floor.
func (r *routine) flush(v, floor vector) {
	r.add(v, v, floor)
	r.subtract(v, v, floor)
}
