// Package seeded makes property tests repeatable. Import it beside rapid, for its
// side effect. RAPID_SEED=n tries other cases, and RAPID_SEED=0 random ones.
package seeded

import (
	"flag"
	"os"

	_ "pgregory.net/rapid" // defines the flags
)

func init() {
	if os.Getenv("RAPID_SEED") != "" {
		return
	}
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
}
