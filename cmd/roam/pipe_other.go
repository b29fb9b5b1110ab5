//go:build !linux

package main

import "io"

// widenPipe does nothing: only Linux lets a pipe's reader change its size.
func widenPipe(io.Reader) {}
