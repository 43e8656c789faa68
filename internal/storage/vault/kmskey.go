package vault

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/arn"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/service/kms"
	"github.com/aws/aws-sdk-go-v2/service/kms/types"
)

// kmsTimeout covers one call with the SDK's retries.
const kmsTimeout = 20 * time.Second

// KMSKey is a master key in AWS KMS, named by id, ARN or alias. Credentials and
// region come from the SDK's usual sources, except that an ARN brings its own
// region. An empty endpoint means AWS's.
func KMSKey(ctx context.Context, keyID, endpoint string) (MasterKey, error) {
	if keyID == "" {
		return nil, errors.New("no KMS key is named; set vault.kms_key_id")
	}
	var options []func(*config.LoadOptions) error
	if name, err := arn.Parse(keyID); err == nil {
		options = append(options, config.WithRegion(name.Region))
	}
	cfg, err := config.LoadDefaultConfig(ctx, options...)
	if err != nil {
		return nil, fmt.Errorf("reading the AWS configuration: %w", err)
	}
	if cfg.Region == "" {
		return nil, fmt.Errorf("KMS key %s has no region; set AWS_REGION, or name the key by its ARN", keyID)
	}
	client := kms.NewFromConfig(cfg, func(o *kms.Options) {
		if endpoint != "" {
			o.BaseEndpoint = &endpoint
		}
	})
	return kmsKey{client: client, id: keyID}, nil
}

type kmsKey struct {
	client *kms.Client
	id     string
}

// encryptionContext shows in CloudTrail, and a key policy can require it.
func encryptionContext() map[string]string {
	return map[string]string{"application": "postern", "purpose": "vault-root-key"}
}

func (k kmsKey) String() string { return "KMS key " + k.id }

func (kmsKey) provide() error { return nil }

func (k kmsKey) wrap(ctx context.Context, root []byte) (wrappedRoot, error) {
	ctx, cancel := context.WithTimeout(ctx, kmsTimeout)
	defer cancel()
	out, err := k.client.Encrypt(ctx, &kms.EncryptInput{KeyId: &k.id, Plaintext: root, EncryptionContext: encryptionContext()})
	if err != nil {
		return wrappedRoot{}, fmt.Errorf("encrypting with %s: %w", k, err)
	}
	// An alias can be pointed elsewhere; the ARN in the answer cannot.
	id := cmp.Or(aws.ToString(out.KeyId), k.id)
	return wrappedRoot{Kind: kindKMS, KeyID: id, Master: "KMS key " + id, Sealed: out.CiphertextBlob}, nil
}

func (k kmsKey) unwrap(ctx context.Context, w wrappedRoot) ([]byte, error) {
	if w.Kind != kindKMS {
		return nil, fmt.Errorf("%w: %s", ErrWrongKey, k)
	}
	ctx, cancel := context.WithTimeout(ctx, kmsTimeout)
	defer cancel()
	out, err := k.client.Decrypt(ctx, &kms.DecryptInput{KeyId: &k.id, CiphertextBlob: w.Sealed, EncryptionContext: encryptionContext()})
	switch {
	case err == nil:
		return out.Plaintext, nil
	case errors.As(err, new(*types.IncorrectKeyException)), errors.As(err, new(*types.InvalidCiphertextException)):
		return nil, fmt.Errorf("%w: %s", ErrWrongKey, k)
	case errors.As(err, new(*types.NotFoundException)):
		return nil, fmt.Errorf("%w: %s does not exist", ErrWrongKey, k)
	default:
		return nil, fmt.Errorf("decrypting with %s: %w", k, err)
	}
}
