package neon

import (
	"os/exec"
	"strings"
	"testing"
)

func assemble(t *testing.T, source string) (string, error) {
	t.Helper()
	if _, err := exec.LookPath("llvm-mc"); err != nil {
		t.Skip("needs llvm-mc")
	}
	var f File
	f.Func("f", "func(flag byte, x []float32, c complex64, gain float32) float32")
	f.Code("%s", source)
	return f.assembly()
}

func TestTranslation(t *testing.T) {
	for source, want := range map[string]string{
		"fmla v0.4s, v1.4s, v2.4s": "WORD $0x4e22cc20 // fmla v0.4s, v1.4s, v2.4s",
		"load w1, flag":            "MOVBU flag+0(FP), R1",
		"load x2, x_len":           "MOVD x_len+16(FP), R2",
		"load s3, c_imag":          "FMOVS c_imag+36(FP), F3",
		"store s0, ret":            "FMOVS F0, ret+48(FP)",
		"b.ne loop":                "BNE loop",
		"cbz w4, done":             "CBZW R4, done",
		"tbnz x4, #1, odd":         "TBNZ $1, R4, odd",
		"ret":                      "$0-52\n\tRET",
	} {
		if got, err := assemble(t, source); err != nil || !strings.Contains(got, want) {
			t.Errorf("%s: got %q, %v; want %q", source, got, err, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, source := range []string{
		"sdot v0.4s, v1.16b, v2.16b", "fcmla v0.4s, v1.4s, v2.4s, #90", // later than ARMv8.0
		"add x28, x28, #1", "load x0, x", "load x0, gain", "adr x0, table", "nop; nop",
	} {
		if _, err := assemble(t, source); err == nil {
			t.Errorf("%s was accepted", source)
		}
	}
}
