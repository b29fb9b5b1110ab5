// Package oepb reads, writes, signs and verifies packets of the Offline
// Emergency Peer-to-Peer Broadcast protocol (draft-sharma-oepb-00): a 40-byte
// header, a CBOR payload and, if the packet is signed, an Ed25519 signature.
//
// The work comes in three steps, so that nobody pays for more than they need.
// [Parse] applies the rules that bind a relay, and never looks inside the
// payload. [Packet.Body] decodes the payload, and [Packet.Verify] checks the
// signature.
package oepb

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
)

const (
	// Version is the only protocol version there is.
	Version = 1
	// HeaderSize is the length of the header in bytes.
	HeaderSize = 40
	// MaxSize is the length of the longest packet, signed or not.
	MaxSize = 256
	// DefaultTTL is the TTL of a new packet.
	DefaultTTL = 10
	// MaxTTL is the highest TTL. A hop count must stay below it.
	MaxTTL = 15
)

// Offsets of the header's fields.
const (
	atVersion   = 0
	atType      = 1
	atTTL       = 2
	atHopCount  = 3
	atTimestamp = 4
	atNonce     = 12
	atID        = 20
	atLength    = 36
	atFlags     = 38
)

// Every error of this package wraps one of these. All but the last two are
// reasons for a relay to drop a packet.
var (
	ErrVersion   = errors.New("unknown version")
	ErrType      = errors.New("unknown type")
	ErrTTL       = errors.New("bad TTL")
	ErrHopCount  = errors.New("too many hops")
	ErrLength    = errors.New("wrong length")
	ErrTooLong   = errors.New("too long")
	ErrUnsigned  = errors.New("not signed")
	ErrMessageID = errors.New("wrong message ID")
	ErrPayload   = errors.New("bad payload")
	ErrKey       = errors.New("bad key")
)

// Made once, since a flood of forgeries should cost no more than their hashes.
var errAltered = fmt.Errorf("%w: it is not the hash of the contents, so the packet is damaged or forged", ErrMessageID)

// Packet is an OEPB packet, field for field as it is on the air. Only TTL and
// HopCount may change once it is made: ID and Signature cover the rest.
type Packet struct {
	Type          Type
	TTL, HopCount uint8
	Timestamp     uint64 // Unix seconds
	Nonce         uint64
	ID            ID
	Flags         Flags // reserved bits included
	Payload       []byte
	Signature     []byte // 64 bytes with FlagSigned, otherwise nil
}

// New returns a packet that carries body, with the default TTL, signed with key
// unless that is nil. The nonce should be random. Of the flags, New takes only
// [FlagAuthorityHint] and [FlagHighPriority]; the others follow from body and key.
func New(timestamp, nonce uint64, body Body, flags Flags, key ed25519.PrivateKey) (Packet, error) {
	payload, err := encode(body)
	if err != nil {
		return Packet{}, err
	}
	p := Packet{
		Type: body.Type(), TTL: DefaultTTL, Timestamp: timestamp, Nonce: nonce,
		Flags: flags&(FlagAuthorityHint|FlagHighPriority) | body.flags(), Payload: payload,
	}
	if key != nil {
		p.Flags |= FlagSigned
	}
	if _, err := p.Body(); err != nil { // the decoder alone knows the limits
		return Packet{}, err
	}
	if err := p.checkHeader(len(payload)); err != nil {
		return Packet{}, err
	}
	p.ID = p.hash()
	if key != nil {
		if p.Signature, err = p.sign(key); err != nil {
			return Packet{}, err
		}
	}
	return p, nil
}

// Parse reads exactly one packet and applies every rule by which a relay drops
// one, the message ID's included. The payload and signature of the result share
// packet's memory. Parse does not allocate for a packet that it accepts.
func Parse(packet []byte) (Packet, error) {
	if len(packet) > 0 && packet[atVersion] != Version {
		return Packet{}, fmt.Errorf("%w: the packet has version %d, not %d", ErrVersion, packet[atVersion], Version)
	}
	if len(packet) < HeaderSize {
		return Packet{}, fmt.Errorf("%w: the header alone takes %d bytes, but the packet has %d", ErrLength, HeaderSize, len(packet))
	}
	be := binary.BigEndian
	p := Packet{
		Type:      Type(packet[atType]),
		TTL:       packet[atTTL],
		HopCount:  packet[atHopCount],
		Timestamp: be.Uint64(packet[atTimestamp:]),
		Nonce:     be.Uint64(packet[atNonce:]),
		ID:        ID(packet[atID:]),
		Flags:     Flags(be.Uint16(packet[atFlags:])),
	}
	length := int(be.Uint16(packet[atLength:]))
	if err := p.checkHeader(length); err != nil {
		return Packet{}, err
	}
	end := HeaderSize + length
	if size := end + p.signatureSize(); size != len(packet) {
		return Packet{}, fmt.Errorf("%w: the header describes a packet of %d bytes, but it has %d", ErrLength, size, len(packet))
	}
	p.Payload = packet[HeaderSize:end:end]
	if p.Flags.Has(FlagSigned) {
		p.Signature = packet[end:len(packet):len(packet)]
	}
	if p.hash() != p.ID {
		return Packet{}, errAltered
	}
	return p, nil
}

// AppendBinary appends the packet to b. It refuses a packet that [Parse] would.
func (p Packet) AppendBinary(b []byte) ([]byte, error) {
	if err := p.checkHeader(len(p.Payload)); err != nil {
		return b, err
	}
	if len(p.Signature) != p.signatureSize() {
		return b, fmt.Errorf("%w: the flags call for a signature of %d bytes, but it has %d", ErrLength, p.signatureSize(), len(p.Signature))
	}
	if p.hash() != p.ID {
		return b, errAltered
	}
	b = append(b, Version, byte(p.Type), p.TTL, p.HopCount)
	return append(p.appendFixed(b, p.ID[:]), p.Signature...), nil
}

// MarshalBinary returns the packet's bytes. See [Packet.AppendBinary].
func (p Packet) MarshalBinary() ([]byte, error) {
	b, err := p.AppendBinary(make([]byte, 0, HeaderSize+len(p.Payload)+len(p.Signature)))
	if err != nil {
		return nil, err
	}
	return b, nil
}

// Forwardable reports whether the next node would accept the packet after one more hop.
func (p Packet) Forwardable() bool { return forwardable(p.TTL, p.HopCount) }

// Forward readies the bytes of a parsed packet for the next hop, in place: TTL
// down by one and hop count up by one. It reports false, and changes nothing,
// if the packet has no hop left.
func Forward(packet []byte) bool {
	if len(packet) < HeaderSize || !forwardable(packet[atTTL], packet[atHopCount]) {
		return false
	}
	packet[atTTL]--
	packet[atHopCount]++
	return true
}

func forwardable(ttl, hopCount uint8) bool { return ttl > 1 && hopCount < MaxTTL-1 }

func (p *Packet) checkHeader(payloadSize int) error {
	switch limit := MaxSize - HeaderSize - p.signatureSize(); {
	case !p.Type.known():
		return fmt.Errorf("%w: 0x%02x is reserved", ErrType, uint8(p.Type))
	case p.TTL == 0 || p.TTL > MaxTTL:
		return fmt.Errorf("%w: it is %d, but must be 1 to %d", ErrTTL, p.TTL, MaxTTL)
	case p.HopCount >= MaxTTL:
		return fmt.Errorf("%w: the hop count is %d, and the limit is %d", ErrHopCount, p.HopCount, MaxTTL-1)
	case payloadSize > limit:
		return fmt.Errorf("%w: the payload has %d bytes, and the limit is %d", ErrTooLong, payloadSize, limit)
	case p.Flags.Has(FlagSigned):
		return nil
	case p.Flags.Has(FlagCancel):
		return fmt.Errorf("%w: a cancellation needs a signature", ErrUnsigned)
	case p.Type == TypeAuth:
		return fmt.Errorf("%w: a key announcement or revocation needs a signature", ErrUnsigned)
	}
	return nil
}

func (p *Packet) signatureSize() int {
	if p.Flags.Has(FlagSigned) {
		return ed25519.SignatureSize
	}
	return 0
}

// hash computes the message ID.
func (p *Packet) hash() ID {
	var buf [MaxSize]byte
	sum := sha256.Sum256(p.appendFixed(append(buf[:0], Version, byte(p.Type)), nil))
	return ID(sum[:])
}

// appendFixed appends everything between the hop count and the signature, with
// id in the message ID's place.
func (p *Packet) appendFixed(b, id []byte) []byte {
	b = binary.BigEndian.AppendUint64(b, p.Timestamp)
	b = binary.BigEndian.AppendUint64(b, p.Nonce)
	b = append(b, id...)
	b = binary.BigEndian.AppendUint16(b, uint16(len(p.Payload)))
	b = binary.BigEndian.AppendUint16(b, uint16(p.Flags))
	return append(b, p.Payload...)
}
