//go:build noasm || !(amd64 || arm64)

package cpu

func hasVector() bool { return false }
