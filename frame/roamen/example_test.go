package roamen_test

import (
	"encoding/hex"
	"fmt"
	"log"

	"github.com/roamsdr/roam/frame/roamen"
)

func ExampleNew() {
	packet, err := roamen.New(1, roamen.Broadcast, 1798156800, roamen.Emergency{Text: "CODE RED"})
	if err != nil {
		log.Fatal(err)
	}
	raw, err := packet.MarshalBinary()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%x\n", raw)
	// Output: 524f414d01ff0001ffff09056b2db2000008695a000000000000000000000000434f444520524544
}

func ExampleParse() {
	raw, _ := hex.DecodeString("524f414d01060042001702056b2db200000b1f5b000000000000000000000000020043616c6c2032323232")
	packet, err := roamen.Parse(raw)
	if err != nil {
		log.Fatal(err)
	}
	if alert, ok := packet.Body().(roamen.Alert); ok {
		fmt.Printf("%s alert from %d: %q\n", packet.EffectivePriority(), packet.Source, alert.Text)
	}
	// Output: urgent alert from 66: "Call 2222"
}
