package vault

import (
	"bytes"
	"context"
	"fmt"
)

// MasterKey protects the keyring. [FileKey] and [KMSKey] make one.
type MasterKey interface {
	// String names the key for a person.
	String() string

	// provide generates the key if it does not exist and can be generated.
	provide() error
	wrap(ctx context.Context, root []byte) (wrappedRoot, error)
	// unwrap returns ErrWrongKey for what another key wrapped.
	unwrap(ctx context.Context, w wrappedRoot) ([]byte, error)
}

type masterKind string

const (
	kindFile masterKind = "file"
	kindKMS  masterKind = "kms"
)

// wrappedRoot is the root key under one master key.
type wrappedRoot struct {
	Kind masterKind `json:"kind"`
	// KeyID is a key file's fingerprint or a KMS key's ARN.
	KeyID string `json:"key_id"`
	// Master tells a person where the key was when it was used.
	Master string `json:"master"`
	Sealed []byte `json:"sealed"`
}

func (w wrappedRoot) advice() string {
	if w.Kind == kindKMS {
		return "set vault.kms_key_id to that key, and check that this host can reach it and has kms:Decrypt on it"
	}
	return "set vault.key_file to that file or a copy of it, and leave vault.kms_key_id empty"
}

// wrapChecked wraps the root key and unwraps it again, since a KMS policy may
// allow the one and not the other, which would show only at the next start.
func wrapChecked(ctx context.Context, master MasterKey, root []byte) (wrappedRoot, error) {
	wrapped, err := master.wrap(ctx, root)
	if err != nil {
		return wrappedRoot{}, err
	}
	back, err := master.unwrap(ctx, wrapped)
	if err != nil {
		return wrappedRoot{}, err
	}
	if !bytes.Equal(back, root) {
		return wrappedRoot{}, fmt.Errorf("%s does not give back what it encrypted", master)
	}
	return wrapped, nil
}
