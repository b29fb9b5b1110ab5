//go:build !(amd64 || arm64) || noasm

package fec

func forwardDecisions(decisions []uint64, m *metrics, soft []int8) {
	forwardDecisionsGo(decisions, m, soft)
}

func forwardMargins(margins []metrics, m *metrics, soft []int8) { forwardMarginsGo(margins, m, soft) }

func forwardMetrics(before []metrics, m *metrics, soft []int8) { forwardMetricsGo(before, m, soft) }

func backward(before []metrics, m *metrics, soft, extrinsic []int8) {
	backwardGo(before, m, soft, extrinsic)
}
