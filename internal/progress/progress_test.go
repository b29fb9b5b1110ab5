package progress

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestNothingIsDrawnOffATerminal(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log bytes.Buffer
		b := New(&log, "reading")
		time.Sleep(time.Minute)
		b.Set(1, 2)
		b.Close()
		assert.Empty(t, log.String())
		assert.Same(t, &log, b.Above(&log))
	})
}

// lines returns what a terminal would show.
func lines(output string) (shown []string) {
	for line := range strings.SplitSeq(output, "\n") {
		var cells []rune
		for pass := range strings.SplitSeq(line, "\r") {
			over := []rune(pass)
			cells = append(over, cells[min(len(over), len(cells)):]...)
		}
		shown = append(shown, strings.TrimSpace(string(cells)))
	}
	return shown
}

func TestBarWaitsMakesWayAndGoes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var screen bytes.Buffer
		b := New(&screen, "reading")
		b.out = &screen
		b.Set(1, 100)
		assert.Empty(t, screen.String(), "quick work")

		time.Sleep(time.Second)
		b.Set(50, 100)
		assert.Regexp(t, `^reading +50%`, lines(screen.String())[0])

		fmt.Fprint(above{b, &screen}, "a ")
		time.Sleep(time.Second)
		b.Set(60, 100)
		fmt.Fprint(above{b, &screen}, "packet\n")
		b.Set(100, 100)
		assert.Contains(t, lines(screen.String())[1], "99%")
		b.Close()
		assert.Equal(t, []string{"a packet", ""}, lines(screen.String()))
	})
}
