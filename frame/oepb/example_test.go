package oepb_test

import (
	"crypto/ed25519"
	"fmt"
	"log"
	"math/rand/v2"
	"time"

	"github.com/roamsdr/roam/frame/oepb"
)

// An authority signs an alert, a relay passes it on, and a node checks and reads it.
func Example() {
	_, key, err := ed25519.GenerateKey(nil)
	if err != nil {
		log.Fatal(err)
	}
	alert := oepb.Alert{Code: 7, Text: "Gas leak in block C"}
	sent, err := oepb.New(uint64(time.Now().Unix()), rand.Uint64(), alert, oepb.FlagAuthorityHint, key)
	if err != nil {
		log.Fatal(err)
	}
	air, err := sent.MarshalBinary()
	if err != nil {
		log.Fatal(err)
	}

	oepb.Forward(air)

	heard, err := oepb.Parse(air)
	if err != nil {
		log.Fatal(err)
	}
	body, err := heard.Body()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(heard.TTL, heard.Verify(oepb.PublicKeyOf(key)), body.(oepb.Alert).Text)
	// Output: 9 true Gas leak in block C
}
