package store

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const victimDir = "ROAM_TEST_STORE"

// TestMain turns the test program into a node that writes until it is killed. Like a
// sender that had no acknowledgement, it begins by repeating the last few messages.
func TestMain(m *testing.M) {
	dir := os.Getenv(victimDir)
	if dir == "" {
		os.Exit(m.Run())
	}
	s, err := Open(dir, Options{})
	if err != nil {
		fmt.Println(err)
		os.Exit(1)
	}
	for n := max(int(s.Stats().Messages)-3, 0); ; n++ {
		if s.Write(texts(n, n+1)) == nil {
			fmt.Println(n)
		}
	}
}

func TestWhatWasWrittenSurvivesAKill(t *testing.T) {
	if testing.Short() {
		t.Skip("an emulator cannot start the test program again")
	}
	dir, last := t.TempDir(), 0
	for round := range 10 {
		victim := exec.CommandContext(t.Context(), os.Args[0])
		victim.Env = append(os.Environ(), victimDir+"="+dir)
		out, err := victim.StdoutPipe()
		require.NoError(t, err)
		require.NoError(t, victim.Start())
		for lines, count := bufio.NewScanner(out), 0; lines.Scan(); count++ {
			last, err = strconv.Atoi(lines.Text())
			require.NoError(t, err)
			if count == 5+round {
				require.NoError(t, victim.Process.Kill())
			}
		}
		require.Error(t, victim.Wait())
	}
	got := all(t, open(t, dir, Options{}), Filter{})
	require.Greater(t, len(got), max(last, 50))
	for i, m := range got {
		assert.Equal(t, numbered(len(got)-1-i).String(), m.ID)
	}
}
