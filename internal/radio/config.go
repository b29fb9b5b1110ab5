package radio

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net"
	"slices"
	"strconv"
	"strings"

	"github.com/roamsdr/roam/internal/air"
	"github.com/roamsdr/roam/internal/radio/device"
	"github.com/roamsdr/roam/internal/units"
)

// Kind is a kind of radio, and the scheme of its URL.
type Kind string

// The kinds.
const (
	HackRF Kind = "hackrf"
	RTLSDR Kind = "rtlsdr"
	RTLTCP Kind = "rtltcp"
	File   Kind = "file"
	Air    Kind = "air"
)

// Config describes a radio. Parse fills in what a URL can say; zero values are defaults.
type Config struct {
	Kind Kind
	// Address is a serial number or the end of one, HOST:PORT or a path.
	Address string
	// Node is this radio's name in a virtual air's topology. A daemon gives its ID if the URL has none.
	Node string

	// Rate and Centre default to the whole band, with the DC spike off every
	// channel. If Rate is too low for that, the centre is chosen so as to hear
	// Channel, which defaults to the calling channel.
	Rate, Centre, Channel float64
	// Gain is the receive gain in decibels. Nil means slow automatic gain.
	Gain *float64
	// PPM is by how much the radio's crystal is fast.
	PPM *float64
	// TxGain, from 0 to 47 dB, sets the power. Without it a HackRF does not
	// transmit, and a virtual radio transmits at full power.
	TxGain *int
	// Amp switches on a HackRF's receive amplifier, and Bias the power on the antenna port.
	Amp, Bias bool

	// Format is a file's sample type, if it does not say. Fast plays it as fast
	// as it is read instead of in real time, and Loop plays it again and again.
	Format     string
	Fast, Loop bool

	// ListenOnly forbids transmitting, whatever the URL says.
	ListenOnly bool
	// Beside makes this a node's second radio, which only listens. What it hears
	// while the other transmits is marked, and leaves its gain alone.
	Beside *Radio
	// Wait lets Open succeed while the radio is absent or busy. It is then down until it can be opened.
	Wait bool

	// Log, if not nil, is told of losses, reopenings and changes of gain. It must not block.
	Log *slog.Logger
	// OnHang is called when a driver call overruns its deadline. Nil ends the process with status 1.
	OnHang func(error)

	timing timing // tests shorten it
}

// options lists what each kind's URL may hold.
var options = map[Kind][]string{
	HackRF: {"rate", "centre", "gain", "ppm", "txgain", "amp", "bias"},
	RTLSDR: {"rate", "centre", "gain", "ppm", "bias"},
	RTLTCP: {"rate", "centre", "gain", "ppm", "bias"},
	File:   {"rate", "centre", "ppm", "format", "fast", "loop"},
	Air:    {"rate", "centre", "ppm", "txgain", "node"},
}

// IsURL reports whether text names a radio, well or badly, as against a file.
func IsURL(text string) bool {
	scheme, _, ok := strings.Cut(text, ":")
	return ok && options[Kind(strings.ToLower(scheme))] != nil
}

// Parse reads a URL such as "hackrf:a1b2?ppm=-3.5&txgain=20". It opens nothing.
func Parse(url string) (Config, error) { return parse(url, false) }

// ParseListener is Parse with ListenOnly set, so that what a transmitter needs is not asked for.
func ParseListener(url string) (Config, error) { return parse(url, true) }

func parse(url string, listenOnly bool) (Config, error) {
	if !IsURL(url) {
		return Config{}, fmt.Errorf("%q is not a radio; give hackrf:, rtlsdr:, rtltcp://HOST:PORT, air://HOST:PORT or file:PATH", url)
	}
	scheme, rest, _ := strings.Cut(url, ":")
	c, query := Config{Kind: Kind(strings.ToLower(scheme)), ListenOnly: listenOnly}, ""
	if i := strings.LastIndexByte(rest, '?'); i >= 0 {
		rest, query = rest[:i], rest[i+1:]
	}
	if c.Address = strings.TrimPrefix(rest, "//"); c.Kind != File {
		c.Address = strings.TrimSuffix(c.Address, "/")
	}
	for option := range strings.FieldsFuncSeq(query, func(r rune) bool { return r == '&' || r == ',' }) {
		if err := c.set(option); err != nil {
			return Config{}, fmt.Errorf("radio %q: %w", url, err)
		}
	}
	if err := c.Validate(); err != nil {
		return Config{}, fmt.Errorf("radio %q: %w", url, err)
	}
	return c, nil
}

func (c *Config) set(option string) (err error) {
	key, value, _ := strings.Cut(option, "=")
	if key = strings.ToLower(key); key == "center" || key == "freq" {
		key = "centre"
	}
	if !slices.Contains(options[c.Kind], key) {
		return fmt.Errorf("%s has no option %q; it takes %s", c.Kind, key, strings.Join(options[c.Kind], ", "))
	}
	switch key {
	case "rate":
		c.Rate, err = parsePositive(value)
	case "centre":
		c.Centre, err = parsePositive(value)
	case "gain":
		if c.Gain = nil; !strings.EqualFold(value, "auto") {
			c.Gain, err = parseNumber(value)
		}
	case "ppm":
		c.PPM, err = parseNumber(value)
	case "txgain":
		gain, failure := strconv.Atoi(value)
		if c.TxGain = &gain; failure != nil {
			err = fmt.Errorf("%q is not a whole number of decibels", value)
		}
	case "node":
		c.Node, err = value, air.CheckName(value)
	case "format":
		c.Format = value
	default:
		switches := map[string]*bool{"amp": &c.Amp, "bias": &c.Bias, "fast": &c.Fast, "loop": &c.Loop}
		*switches[key], err = parseSwitch(value)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", key, err)
	}
	return nil
}

func parsePositive(text string) (float64, error) {
	x, err := units.Parse(text)
	if err == nil && x <= 0 {
		err = fmt.Errorf("%q is not above zero", text)
	}
	return x, err
}

func parseNumber(text string) (*float64, error) {
	x, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return nil, fmt.Errorf("%q is not a number", text)
	}
	return &x, nil
}

func parseSwitch(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "", "on", "true", "yes", "1":
		return true, nil
	case "off", "false", "no", "0":
		return false, nil
	}
	return false, fmt.Errorf("%q is neither on nor off", text)
}

// maxPPM is ten times the error of the worst dongles.
const maxPPM = 1000

// Validate reports a setting that the radio cannot take. Parse and Open call it.
func (c Config) Validate() error {
	switch {
	case options[c.Kind] == nil:
		return fmt.Errorf("%q is no kind of radio", c.Kind)
	case !(math.Abs(c.ppm()) <= maxPPM):
		return fmt.Errorf("ppm=%g is no crystal's error; give -%d to %d", c.ppm(), maxPPM, maxPPM)
	case c.Gain != nil && !(*c.Gain >= -10 && *c.Gain <= c.maxGain()):
		return fmt.Errorf("gain=%g is out of range; give decibels up to %g, or auto", *c.Gain, c.maxGain())
	case c.TxGain != nil && (*c.TxGain < 0 || *c.TxGain > device.MaxTxGain):
		return fmt.Errorf("txgain=%d is out of range; give 0 to %d", *c.TxGain, device.MaxTxGain)
	case c.Kind == HackRF && c.transmits() && c.PPM == nil:
		return errors.New("an uncalibrated HackRF can transmit into the next channel; add ppm= with the figure from \"roam calibrate\"")
	case c.Kind == File && c.Address == "":
		return errors.New("no recording is named; write file:PATH")
	case c.Node != "" && air.CheckName(c.Node) != nil:
		return air.CheckName(c.Node)
	}
	if c.Kind == RTLTCP || c.Kind == Air {
		host, port, err := net.SplitHostPort(c.address())
		if n, _ := strconv.Atoi(port); err != nil || n < 1 || n > math.MaxUint16 || strings.ContainsAny(host, "/@ ") {
			return fmt.Errorf("%q is not an address; write %s://HOST:PORT", c.Address, c.Kind)
		}
	}
	return c.checkTuning()
}

func (c Config) maxGain() float64 {
	if c.Kind == HackRF {
		return 102
	}
	return 50
}

func (c Config) ppm() float64 {
	if c.PPM == nil {
		return 0
	}
	return *c.PPM
}

func (c Config) transmits() bool {
	return !c.ListenOnly && c.Beside == nil && (c.Kind == Air || c.Kind == HackRF && c.TxGain != nil)
}

// address fills in a missing host or port.
func (c Config) address() string {
	usual := map[Kind]string{RTLTCP: "127.0.0.1:1234", Air: air.DefaultAddr}[c.Kind]
	if usual == "" {
		return c.Address
	}
	usualHost, usualPort, _ := net.SplitHostPort(usual)
	host, port, err := net.SplitHostPort(c.Address)
	if err != nil {
		host, port = strings.Trim(c.Address, "[]"), usualPort
	}
	if host == "" {
		host = usualHost
	}
	return net.JoinHostPort(host, port)
}

// String returns the URL without its options.
func (c Config) String() string {
	if c.Kind == RTLTCP || c.Kind == Air {
		return string(c.Kind) + "://" + c.address()
	}
	return string(c.Kind) + ":" + c.Address
}
