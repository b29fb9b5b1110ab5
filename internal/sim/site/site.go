// Package site simulates a hospital: the nodes of package mesh and the portables
// of package portable, in a building, on a shared band.
package site

import (
	"math"
	"strconv"
	"time"
)

// Limits of a Site. Nodes and portables share the 16-bit IDs.
const (
	MaxFixed     = 1000
	MaxPortables = 60_000
	MaxTexts     = 600 // an hour from each portable
	maxAreas     = 1000
	maxWalls     = 2000
)

// Site is a building, and the radios in it. Lengths are in metres and losses in decibels.
type Site struct {
	Name     string
	Building Building
	Radio    Radio
	Traffic  Traffic
	Areas    []Area
	Walls    []Wall
	Nodes    []Node
}

// Building is what holds everywhere in a site.
type Building struct {
	FloorHeight, FloorLoss float64
	// Walls that are not listed are taken to stand at these spacings, both ways. Zero means none.
	LightWallEvery, LightWallLoss float64
	HeavyWallEvery, HeavyWallLoss float64
	Shadowing                     float64 // the standard deviation of what the model leaves out
}

// Radio describes the equipment.
type Radio struct {
	Power               float64 // dBm, of every transmitter
	NoiseFigure         float64 // of a fixed node, with the building's own noise
	PortableSensitivity float64 // dBm at which 90% of short packets arrive
	BodyLoss            float64 // of a portable's antenna, worn
	// Blind is how long a fixed node takes to notice that a burst has started or ended.
	Blind, BackboneDelay time.Duration
}

// Traffic is what goes on beside beacons and alerts.
type Traffic struct {
	Texts       float64 // an hour from each portable, to another
	Broadcasts  float64 // texts an hour, in all
	CallingOnly float64 // the share of portables that know nothing of cells
}

// Place is a point on a floor.
type Place struct {
	X, Y  float64
	Floor int
}

// Span is two corners, on a range of floors.
type Span struct {
	X0, Y0, X1, Y1  float64
	Lowest, Highest int
}

// Area is a rectangle of the building: a wing, a ward or a room. X0 and Y0 are its lower corner.
type Area struct {
	Name string
	Span
	Portables int
	Shielding float64 // on every path into or out of it
}

// Wall is a straight wall, beyond those that Building assumes.
type Wall struct {
	Span
	Loss float64
}

// Node is a fixed node.
type Node struct {
	Name string
	Place
	Unwired bool // it is not on the backbone
	Fails   bool // just before the first alert
}

// usual returns the assumptions, which docs/simulator.md accounts for, and no building.
func usual() *Site {
	return &Site{
		Building: Building{
			FloorHeight: 4, FloorLoss: 14.8, Shadowing: 6,
			LightWallEvery: 5, LightWallLoss: 1.9, HeavyWallEvery: 30, HeavyWallLoss: 6.9,
		},
		Radio: Radio{
			Power: 10, NoiseFigure: 12, PortableSensitivity: -110, BodyLoss: 6,
			Blind: 50 * time.Millisecond, BackboneDelay: 5 * time.Millisecond,
		},
		Traffic: Traffic{Texts: 0.25, Broadcasts: 6},
	}
}

// Hospital returns a plain block with 2,500 square metres of floor to each fixed node.
// For 50 it has five floors of 250 m by 100 m.
func Hospital(fixed, portables int) *Site {
	const spacing, aspect, maxFloors = 50.0, 2.5, 5
	floors := min(max(int(math.Sqrt(float64(fixed)/2)), 1), maxFloors)
	perFloor := float64(fixed) / float64(floors)
	rows := max(int(math.Round(math.Sqrt(perFloor/aspect))), 1)
	length, width := spacing*perFloor/float64(rows), spacing*float64(rows)

	s := usual()
	s.Name = "Hospital"
	s.Areas = []Area{{Name: "main block", Span: Span{X1: length, Y1: width, Highest: floors - 1}, Portables: portables}}
	for line := range floors * rows {
		count := fixed*(line+1)/(floors*rows) - fixed*line/(floors*rows)
		floor := line / rows
		// No installer would put a node straight above another.
		shift := 0.35 + 0.3*float64(floor%2)
		for i := range count {
			at := Place{(float64(i) + shift) * length / float64(count), (float64(line%rows) + shift) * spacing, floor}
			s.Nodes = append(s.Nodes, Node{Name: "node " + strconv.Itoa(len(s.Nodes)+1), Place: at})
		}
	}
	return s
}

// Portables returns how many portables the site has.
func (s *Site) Portables() (count int) {
	for _, a := range s.Areas {
		count += a.Portables
	}
	return count
}

// SetPortables changes the number of portables, and keeps each area's share of
// them. If there were none, the shares are those of the floor space.
func (s *Site) SetPortables(count int) {
	sums, total, empty := make([]float64, len(s.Areas)), 0.0, s.Portables() == 0
	for i, a := range s.Areas {
		if total += float64(a.Portables); empty {
			total += a.floorSpace()
		}
		sums[i] = total
	}
	given := 0
	for i := range s.Areas {
		s.Areas[i].Portables = int(math.Round(float64(count)*sums[i]/total)) - given
		given += s.Areas[i].Portables
	}
}

func (s *Span) floorSpace() float64 {
	return (s.X1 - s.X0) * (s.Y1 - s.Y0) * float64(s.Highest-s.Lowest+1)
}

func (s *Span) hasFloor(floor int) bool { return s.Lowest <= floor && floor <= s.Highest }

func (s *Span) holds(p Place) bool {
	return s.hasFloor(p.Floor) && s.X0 <= p.X && p.X <= s.X1 && s.Y0 <= p.Y && p.Y <= s.Y1
}

// extent returns the span that holds every area.
func (s *Site) extent() Span {
	e := s.Areas[0].Span
	for _, a := range s.Areas {
		e = Span{min(e.X0, a.X0), min(e.Y0, a.Y0), max(e.X1, a.X1), max(e.Y1, a.Y1), min(e.Lowest, a.Lowest), max(e.Highest, a.Highest)}
	}
	return e
}
