package oepb

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/hex"
	"fmt"

	"filippo.io/edwards25519"
)

// PublicKey is an Ed25519 public key.
type PublicKey [ed25519.PublicKeySize]byte

// PublicKeyOf returns the public half of key, which must have the usual 64 bytes.
func PublicKeyOf(key ed25519.PrivateKey) PublicKey { return PublicKey(key[ed25519.SeedSize:]) }

// String returns the key in hex.
func (k PublicKey) String() string { return hex.EncodeToString(k[:]) }

// ID returns the key's fingerprint.
func (k PublicKey) ID() KeyID {
	sum := sha256.Sum256(k[:])
	return KeyID(sum[:])
}

// KeyID names a key in announcements and revocations: the first half of its SHA-256 hash.
type KeyID [16]byte

// String returns the ID in hex.
func (id KeyID) String() string { return hex.EncodeToString(id[:]) }

// Verify reports whether key signed the packet. It is strict, so that nobody can
// turn one valid signature into another or pick a key that fits every message:
// S must be below the group's order, and both the key and R must be canonically
// encoded points that are not of small order.
//
// The header does not name the signer, so try each key that you trust.
func (p Packet) Verify(key PublicKey) bool {
	return p.Flags.Has(FlagSigned) &&
		ed25519.Verify(key[:], p.signedBytes(), p.Signature) && // checks the length and S
		strongPoint(key[:]) && strongPoint(p.Signature[:ed25519.SignatureSize/2])
}

func strongPoint(encoded []byte) bool {
	point, err := new(edwards25519.Point).SetBytes(encoded)
	return err == nil && bytes.Equal(point.Bytes(), encoded) &&
		point.MultByCofactor(point).Equal(edwards25519.NewIdentityPoint()) == 0
}

func (p *Packet) sign(key ed25519.PrivateKey) ([]byte, error) {
	if len(key) != ed25519.PrivateKeySize {
		return nil, fmt.Errorf("%w: it has %d bytes, but an Ed25519 private key has %d", ErrKey, len(key), ed25519.PrivateKeySize)
	}
	return ed25519.Sign(key, p.signedBytes()), nil
}

func (p *Packet) signedBytes() []byte {
	return p.appendFixed(append(make([]byte, 0, MaxSize), Version, byte(p.Type)), p.ID[:])
}
