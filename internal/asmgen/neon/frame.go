package neon

import (
	"fmt"
	"go/token"
	"go/types"
	"strconv"
	"strings"
)

// frame is where a function's arguments and results lie on the stack.
type frame struct {
	slots map[string]slot
	size  int64
}

type slot struct {
	offset int64
	kind   types.BasicKind
}

var sizes = types.SizesFor("gc", "arm64")

var moves = map[types.BasicKind]string{
	types.Bool: "MOVBU", types.Uint8: "MOVBU", types.Int8: "MOVB",
	types.Uint16: "MOVHU", types.Int16: "MOVH", types.Uint32: "MOVWU", types.Int32: "MOVW",
	types.Uint64: "MOVD", types.Int64: "MOVD", types.Uint: "MOVD", types.Int: "MOVD", types.Uintptr: "MOVD",
	types.Float32: "FMOVS", types.Float64: "FMOVD",
}

func layOut(signature string) (frame, error) {
	f := frame{slots: map[string]slot{}}
	value, err := types.Eval(token.NewFileSet(), nil, token.NoPos, signature)
	if err != nil {
		return f, fmt.Errorf("signature %q: %w", signature, err)
	}
	sig, ok := value.Type.(*types.Signature)
	if !ok {
		return f, fmt.Errorf("signature %q is not a function type", signature)
	}
	for v := range sig.Params().Variables() {
		f.add(v.Name(), v.Type())
	}
	for i := range sig.Results().Len() {
		v := sig.Results().At(i)
		name := v.Name()
		if name == "" {
			name = "ret"
			if i > 0 {
				name += strconv.Itoa(i)
			}
		}
		if i == 0 {
			f.align(8)
		}
		f.add(name, v.Type())
	}
	return f, nil
}

func (f *frame) align(to int64) { f.size = (f.size + to - 1) / to * to }

func (f *frame) add(name string, t types.Type) {
	f.align(sizes.Alignof(t))
	switch t := t.(type) {
	case *types.Pointer:
		f.slots[name] = slot{f.size, types.Uintptr}
	case *types.Slice:
		for i, part := range []string{"_base", "_len", "_cap"} {
			f.slots[name+part] = slot{f.size + 8*int64(i), types.Int}
		}
	case *types.Basic:
		if t.Kind() == types.Complex64 {
			f.slots[name+"_real"] = slot{f.size, types.Float32}
			f.slots[name+"_imag"] = slot{f.size + 4, types.Float32}
		} else {
			f.slots[name] = slot{f.size, t.Kind()}
		}
	}
	f.size += sizes.Sizeof(t)
}

// move returns Go assembly that loads or stores the named slot.
func (f *frame) move(load bool, register, name string) (string, error) {
	s := f.slots[name]
	op, ok := moves[s.kind]
	if !ok {
		return "", fmt.Errorf("no number or pointer is called %s: a slice has _base and _len, a complex64 _real and _imag", name)
	}
	from, to := goRegister(register), fmt.Sprintf("%s+%d(FP)", name, s.offset)
	if strings.HasPrefix(op, "F") != strings.HasPrefix(from, "F") {
		return "", fmt.Errorf("%s is the wrong kind of register for %s", register, name)
	}
	if load {
		from, to = to, from
	}
	return fmt.Sprintf("\t%s %s, %s", op, from, to), nil
}
