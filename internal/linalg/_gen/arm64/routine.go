package main

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"
)

const (
	lanes       = 4
	vectorBytes = 8 * lanes
)

type (
	// general is an integer register. Only R0 to R15 are used, which no
	// platform, linker or runtime reserves.
	general int

	// register is one of the 32 NEON registers.
	register int

	// vector is four lanes. One with the same value in every lane may name
	// the same register twice, and is then only read.
	vector [2]register
)

// table points to the current routine's constants.
const table general = 15

// routine is a function being written. Registers are handed out in order, and never spilt.
type routine struct {
	out           *output
	name          string
	offsets       map[string]int // of the arguments
	argumentBytes int
	generals      general
	registers     register
	constants     []float64
	held          map[float64]vector // the constants that stay in a register
	body          bytes.Buffer
}

// begin starts a routine. Its parameters are written as in Go.
func (o *output) begin(name, parameters string) *routine {
	r := &routine{out: o, name: name + "NEON", offsets: map[string]int{}, held: map[float64]vector{}}
	fmt.Fprintf(&o.stubs, "\n//go:noescape\nfunc %s(%s)\n", r.name, parameters)

	sizes := map[string]int{"[]float64": 24, "float64": 8, "int": 8, "bool": 1}
	var names []string // that await their type
	for parameter := range strings.SplitSeq(parameters, ", ") {
		name, kind, typed := strings.Cut(parameter, " ")
		names = append(names, name)
		if !typed {
			continue
		}
		for _, name := range names {
			r.offsets[name] = r.argumentBytes
			r.argumentBytes += sizes[kind] // go vet checks the layout
		}
		names = nil
	}
	return r
}

// end writes the routine out, behind its constants and the code that loads them.
func (r *routine) end() {
	out := &r.out.assembly
	out.WriteString("\n")
	for i, c := range r.constants {
		for lane := range lanes {
			fmt.Fprintf(out, "DATA %sConstants<>+%d(SB)/8, $%#016x // %g\n", r.name, i*vectorBytes+8*lane, math.Float64bits(c), c)
		}
	}
	if len(r.constants) > 0 {
		fmt.Fprintf(out, "GLOBL %sConstants<>(SB), RODATA|NOPTR, $%d\n\n", r.name, len(r.constants)*vectorBytes)
	}
	fmt.Fprintf(out, "TEXT ·%s(SB), NOSPLIT, $0-%d\n", r.name, r.argumentBytes)
	if len(r.constants) > 0 {
		fmt.Fprintf(out, "\tMOVD $%sConstants<>(SB), R%d\n", r.name, table)
	}
	for i, c := range r.constants {
		if v, ok := r.held[c]; ok {
			fmt.Fprintf(out, "\tFMOVQ %d(R%d), F%d\n", i*vectorBytes, table, v[0])
		}
	}
	r.emit("RET")
	out.Write(r.body.Bytes())
}

func (r *routine) emit(format string, operands ...any) {
	fmt.Fprintf(&r.body, "\t"+format+"\n", operands...)
}

func (r *routine) label(name string) { fmt.Fprintf(&r.body, "\n%s:\n", name) }

func (r *routine) general() general {
	if r.generals == table {
		panic("out of integer registers in " + r.name)
	}
	r.generals++
	return r.generals - 1
}

func (r *routine) register() register {
	if r.registers == 32 {
		panic("out of NEON registers in " + r.name)
	}
	r.registers++
	return r.registers - 1
}

func (r *routine) vector() vector { return vector{r.register(), r.register()} }

func (r *routine) vectors(n int) []vector {
	vs := make([]vector, n)
	for i := range vs {
		vs[i] = r.vector()
	}
	return vs
}

// uniform returns a vector of one register, for a value that is the same in every lane.
func (r *routine) uniform() vector {
	only := r.register()
	return vector{only, only}
}

// place is the offset of a constant in the table.
func (r *routine) place(c float64) int {
	if !slices.Contains(r.constants, c) {
		r.constants = append(r.constants, c)
	}
	return slices.Index(r.constants, c) * vectorBytes
}

// constant returns a read-only vector of c, which takes a register for the whole routine.
func (r *routine) constant(c float64) vector {
	if _, ok := r.held[c]; !ok {
		r.place(c)
		r.held[c] = r.uniform()
	}
	return r.held[c]
}

// fill sets every lane of v to c. As a load, it leaves the arithmetic units free.
func (r *routine) fill(v vector, c float64) { r.load(v, table, r.place(c)) }

// argument is the operand for a parameter, or for a word within one.
func (r *routine) argument(name, part string, offset int) string {
	start, ok := r.offsets[name]
	if !ok {
		panic(r.name + " has no parameter " + name)
	}
	return fmt.Sprintf("%s%s+%d(FP)", name, part, start+offset)
}

func (r *routine) word(operand string) general {
	g := r.general()
	r.emit("MOVD %s, R%d", operand, g)
	return g
}

func (r *routine) pointer(slice string) general { return r.word(r.argument(slice, "_base", 0)) }
func (r *routine) length(slice string) general  { return r.word(r.argument(slice, "_len", 8)) }
func (r *routine) integer(name string) general  { return r.word(r.argument(name, "", 0)) }
func (r *routine) clone(g general) general      { return r.word(fmt.Sprint("R", g)) }

// byteCount loads a count of floats as a count of bytes.
func (r *routine) byteCount(name string) general {
	g := r.integer(name)
	r.emit("LSL $3, R%d", g)
	return g
}

// float loads a parameter into both lanes of a register.
func (r *routine) float(dst register, name string) {
	r.emit("FMOVD %s, F%d", r.argument(name, "", 0), dst)
	r.emit("VDUP V%d.D[0], V%[1]d.D2", dst)
}

func (r *routine) advance(bytes int, pointers ...general) {
	for _, p := range pointers {
		r.emit("ADD $%d, R%d", bytes, p)
	}
}

func (r *routine) advanceBy(bytes, pointer general) { r.emit("ADD R%d, R%d", bytes, pointer) }

// beyond returns a new pointer, so many bytes past another.
func (r *routine) beyond(pointer, bytes general) general {
	g := r.general()
	r.emit("ADD R%d, R%d, R%d", bytes, pointer, g)
	return g
}

// loop emits body once for every whole step in count, and leaves the
// remainder in count.
func (r *routine) loop(label string, count general, step int, body func()) {
	r.emit("SUBS $%d, R%d", step, count)
	r.emit("BLT %sDone", label)
	r.label(label)
	body()
	r.emit("SUBS $%d, R%d", step, count)
	r.emit("BGE %s", label)
	r.label(label + "Done")
	r.emit("ADD $%d, R%d", step, count)
}
