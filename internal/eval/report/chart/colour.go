package chart

import (
	"fmt"
	"image/color"
)

// Colour is a colour for both a chart and the page around it.
type Colour struct{ color.NRGBA }

// The colours with a fixed meaning.
var (
	Main    = rgb(0x0072b2)
	Alert   = rgb(0xd55e00)
	Neutral = rgb(0x8a94a3)

	textColour = rgb(0x454f5e)
	gridColour = rgb(0xe7eaef)
)

// palette starts with six colours of Okabe and Ito, which stay distinct to
// colour-blind readers.
var palette = [...]uint32{0x0072b2, 0xe69f00, 0x009e73, 0xcc79a7, 0xd55e00, 0x56b4e9, 0x4b3a94, 0x8c6d31, 0xa3c52f, 0x1b2330}

// SeriesColours is how many series [Series] can tell apart.
const SeriesColours = len(palette)

// Series returns the colour of the ith class or group.
func Series(i int) Colour { return rgb(palette[i%SeriesColours]) }

func rgb(hex uint32) Colour {
	return Colour{color.NRGBA{R: uint8(hex >> 16), G: uint8(hex >> 8), B: uint8(hex), A: 255}}
}

// Faded returns the colour with an opacity from 0 to 1.
func (c Colour) Faded(opacity float64) Colour {
	c.A = uint8(max(1, 255*opacity)) // vgsvg divides by it
	return c
}

// CSS returns the colour as a style sheet spells it.
func (c Colour) CSS() string { return fmt.Sprintf("#%02x%02x%02x%02x", c.R, c.G, c.B, c.A) }
