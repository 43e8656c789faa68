package vault

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"
	"fmt"
)

const (
	keySize = 32
	// A sealed secret is its data key's number, a nonce, the ciphertext and a tag.
	numberSize = 4
)

func newKey() []byte {
	key := make([]byte, keySize)
	rand.Read(key)
	return key
}

func newAEAD(key []byte) (cipher.AEAD, error) {
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

// sealKey encrypts one key under another. The label says what the key is for,
// so that it cannot be put to another use.
func sealKey(under, key []byte, label string) ([]byte, error) {
	aead, err := newAEAD(under)
	if err != nil {
		return nil, err
	}
	return aead.Seal(nil, nil, key, []byte(label)), nil
}

func openKey(under, sealed []byte, label string) ([]byte, error) {
	aead, err := newAEAD(under)
	if err != nil {
		return nil, err
	}
	key, err := aead.Open(nil, nil, sealed, []byte(label))
	if err != nil {
		return nil, fmt.Errorf("the %s is %w", label, ErrDamaged)
	}
	return key, nil
}

// dataKeys holds key number n at index n-1.
type dataKeys []cipher.AEAD

func (k dataKeys) newest() int { return len(k) }

func (k dataKeys) seal(name string, value []byte) []byte {
	number := binary.BigEndian.AppendUint32(nil, uint32(len(k)))
	return k[len(k)-1].Seal(number, nil, value, []byte(name))
}

func (k dataKeys) open(name string, sealed []byte) ([]byte, error) {
	if n := keyNumber(sealed); n >= 1 && n <= len(k) {
		if value, err := k[n-1].Open(nil, nil, sealed[numberSize:], []byte(name)); err == nil {
			return value, nil
		}
	}
	return nil, fmt.Errorf("the secret %s is %w", name, ErrDamaged)
}

// keyNumber returns the number that a sealed secret names, or 0 if it has none.
func keyNumber(sealed []byte) int {
	if len(sealed) < numberSize {
		return 0
	}
	return int(binary.BigEndian.Uint32(sealed))
}
