//go:build !noasm

package cpu

// Go itself requires NEON on arm64.
func hasVector() bool { return true }
