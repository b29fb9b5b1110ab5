package mesh_test

import (
	"fmt"
	"log"
	"time"

	"github.com/roamsdr/roam/frame/roamen"
	"github.com/roamsdr/roam/mesh"
)

// Two nodes on an air that loses nothing.
func Example() {
	var nodes [2]*mesh.Node
	for i := range nodes {
		var err error
		if nodes[i], err = mesh.New(mesh.Config{ID: uint16(i + 1), NoBeacons: true}); err != nil {
			log.Fatal(err)
		}
	}
	if _, err := nodes[0].Send(0, mesh.Message{To: 2, Body: roamen.Text{Text: "Bed 3 is ready"}}); err != nil {
		log.Fatal(err)
	}

	var out mesh.Output
	for now := time.Duration(0); now < time.Second; now += time.Millisecond {
		for i, node := range nodes {
			node.Poll(now, &out)
			for _, e := range out.Events {
				if e.Kind == mesh.Acknowledged {
					fmt.Printf("node %d has acknowledged it\n", e.Peer)
				}
			}
			for _, d := range out.Deliveries {
				p, _ := roamen.Parse(d.Packet)
				fmt.Printf("node %d says %q\n", p.Source, p.Body().(roamen.Text).Text)
			}
			for _, t := range out.Transmissions {
				now += t.Airtime
				node.Done(now, nil)
				nodes[1-i].Hear(now, t.Data, mesh.Link{Channel: t.Channel, Mode: t.Mode, SNR: 20})
			}
		}
	}
	// Output:
	// node 1 says "Bed 3 is ready"
	// node 2 has acknowledged it
}
