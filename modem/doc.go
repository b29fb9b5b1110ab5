// Package modem turns bytes into bursts of FSK at 4800 baud, and finds such
// bursts again in a stream of IQ samples.
//
// A [Modulator] makes one burst at any sample rate. A [Receiver] is told nothing
// but the rate and the format: it finds each burst's time, carrier, clock and
// mode by itself, across the whole band at once.
package modem
