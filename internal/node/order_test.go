package node

import (
	"context"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAnOrderThatIsOutOfTimeIsNeverTaken(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	n := &Node{orders: make(chan order, 1)} // like a loop that is ready
	go func() {
		for o := range n.orders {
			o.answer <- answer{}
		}
	}()
	defer close(n.orders)
	for range 50 {
		_, err := n.Send(ctx, textTo(2, "late"))
		require.ErrorIs(t, err, context.Canceled)
	}
}
