package oepb

import (
	"crypto/ed25519"
	"crypto/sha512"
	"math/big"
	"slices"
	"strings"
	"testing"

	"filippo.io/edwards25519"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSignatureSurvivesRelaysAndNothingElse(t *testing.T) {
	key := PublicKeyOf(testKey)
	signed, _ := signedAlert(t)
	signed.TTL, signed.HopCount = 1, 9
	assert.True(t, signed.Verify(key))
	assert.False(t, signed.Verify(PublicKeyOf(ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)))))

	for name, change := range map[string]func(*Packet){
		"type":         func(p *Packet) { p.Type = TypeEvac },
		"timestamp":    func(p *Packet) { p.Timestamp++ },
		"nonce":        func(p *Packet) { p.Nonce++ },
		"ID":           func(p *Packet) { p.ID[15]++ },
		"flags":        func(p *Packet) { p.Flags |= 0x8000 },
		"payload":      func(p *Packet) { p.Payload = p.Payload[1:] },
		"no signature": func(p *Packet) { p.Signature = nil },
	} {
		p := signed
		change(&p)
		assert.False(t, p.Verify(key), name)
	}
}

func TestScalarMustBeBelowTheGroupOrder(t *testing.T) {
	p, _ := signedAlert(t)
	order, _ := new(big.Int).SetString("27742317777372353535851937790883648493", 10)
	order.SetBit(order, 252, 1)
	s := p.Signature[32:]
	slices.Reverse(s)
	order.Add(order, new(big.Int).SetBytes(s)).FillBytes(s)
	slices.Reverse(s)
	assert.False(t, p.Verify(PublicKeyOf(testKey)))
}

// The standard library takes each of these signatures.
func TestWeakPointsAreRefused(t *testing.T) {
	p, _ := signedAlert(t)
	identity := edwards25519.NewIdentityPoint().Bytes()
	refused := func(key PublicKey) {
		t.Helper()
		require.True(t, ed25519.Verify(key[:], p.signedBytes(), p.Signature))
		assert.False(t, p.Verify(key))
	}

	// With the identity as the key, R = B and S = 1 sign anything.
	one := PublicKey{1}
	p.Signature = append(edwards25519.NewGeneratorPoint().Bytes(), one[:]...)
	refused(PublicKey(identity))
	refused(PublicKey(fromHex(t, "ee"+strings.Repeat("ff", 30)+"7f"))) // y = p + 1
	refused(PublicKey(fromHex(t, "01"+strings.Repeat("00", 30)+"80"))) // x = -0

	// With the identity as R, S is the challenge times the secret.
	key := PublicKeyOf(testKey)
	expanded := sha512.Sum512(testKey.Seed())
	secret, err := edwards25519.NewScalar().SetBytesWithClamping(expanded[:32])
	require.NoError(t, err)
	digest := sha512.Sum512(slices.Concat(identity, key[:], p.signedBytes()))
	challenge, err := edwards25519.NewScalar().SetUniformBytes(digest[:])
	require.NoError(t, err)
	p.Signature = slices.Concat(identity, challenge.Multiply(challenge, secret).Bytes())
	refused(key)
}
