package frame_test

import (
	"fmt"
	"log"

	"github.com/roamsdr/roam/frame"
	"github.com/roamsdr/roam/frame/roamen"
)

// Packing leaves an alert's padding off the air, and the receiver puts it back.
func ExampleLink() {
	alert, err := roamen.New(1, 23, 1798156800, roamen.Alert{Level: 2, Text: "Call 2222"})
	if err != nil {
		log.Fatal(err)
	}
	packet, err := alert.MarshalBinary()
	if err != nil {
		log.Fatal(err)
	}
	sent, err := frame.Link{Sender: 7, Protocol: frame.RoamEN, Packed: true, Packet: packet}.MarshalBinary()
	if err != nil {
		log.Fatal(err)
	}
	heard, err := frame.ParseLink(sent)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d bytes from node %d carry %d bytes of %s\n", len(sent), heard.Sender, len(heard.Packet), heard.Protocol)
	// Output: 30 bytes from node 7 carry 290 bytes of roamen
}
