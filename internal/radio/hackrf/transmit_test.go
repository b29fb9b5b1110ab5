package hackrf

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

// The rest of this package is tested through package radio, against a stand-in library.
func TestPanicInTheCallbackEndsTheBurstAndNotTheProcess(t *testing.T) {
	tx := &transmission{ended: make(chan error, 1)} // with no signal
	assert.Zero(t, tx.fill(make([]byte, 512)))
	assert.ErrorContains(t, <-tx.ended, "internal error")
}
