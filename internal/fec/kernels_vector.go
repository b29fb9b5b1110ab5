//go:build (amd64 || arm64) && !noasm

package fec

import (
	"runtime"

	"golang.org/x/sys/cpu"
)

// vector says whether the assembly can run. Every arm64 has NEON.
var vector = cpu.X86.HasAVX2 || runtime.GOARCH == "arm64"

// The assembly checks no bounds, so each call first indexes the last soft bit.
// It needs an even number of steps, which every frame and block has.

func forwardDecisions(decisions []uint64, m *metrics, soft []int8) {
	if _ = soft[2*len(decisions)-1]; vector {
		forwardDecisionsVector(decisions, m, soft)
	} else {
		forwardDecisionsGo(decisions, m, soft)
	}
}

func forwardMargins(margins []metrics, m *metrics, soft []int8) {
	if _ = soft[2*len(margins)-1]; vector {
		forwardMarginsVector(margins, m, soft)
	} else {
		forwardMarginsGo(margins, m, soft)
	}
}

func forwardMetrics(before []metrics, m *metrics, soft []int8) {
	if _ = soft[2*len(before)-1]; vector {
		forwardMetricsVector(before, m, soft)
	} else {
		forwardMetricsGo(before, m, soft)
	}
}

func backward(before []metrics, m *metrics, soft, extrinsic []int8) {
	if _, _ = soft[2*len(before)-1], extrinsic[2*len(before)-1]; vector {
		backwardVector(before, m, soft, extrinsic)
	} else {
		backwardGo(before, m, soft, extrinsic)
	}
}
