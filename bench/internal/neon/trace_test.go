package neon

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestOnlyWorkBetweenTheMarksCounts(t *testing.T) {
	const (
		blocks = "IN: main.work\n0x00000010:  a\n0x00000014:  b\n0x00000018:  c\n\n" +
			"IN: runtime.memmove\n0x00000020:  a\n\nIN: runtime.sysmon\n0x00000030:  a\n0x00000034:  b\n\n"
		work    = "Trace 0: 0x7f00 [0001/0000000000000010/01/02] main.work\n"
		memmove = "Trace 0: 0x7f00 [0001/0000000000000020/01/02] runtime.memmove\n"
		sysmon  = "Trace 1: 0x7f00 [0001/0000000000000030/01/02] runtime.sysmon\n"
		start   = "Trace 0: 0x7f00 [0001/0000000000000040/01/02] main.startCounting\n"
		stop    = "Trace 0: 0x7f00 [0001/0000000000000050/01/02] main.stopCounting\n"
	)
	counts, err := countInstructions(strings.NewReader(blocks + work + start + work + sysmon + work + memmove + stop + work + start + work + stop))
	require.NoError(t, err)
	assert.Equal(t, []int64{7, 3}, counts)
}
