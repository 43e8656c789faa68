package cli

import (
	"context"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/cli/display"
)

func (r *run) vault() *cobra.Command {
	return noun("vault", "Change the keys that protect secrets", r.vaultRotate(), r.vaultRekey())
}

func (r *run) vaultRotate() *cobra.Command {
	return &cobra.Command{
		Use:     "rotate",
		Short:   "Encrypt every secret under a new data key, while serving",
		Example: "  postern vault rotate",
		Args:    takes(0, 0),
		RunE: r.online(func(ctx context.Context, _ []string) error {
			v, err := r.client.RotateVault(ctx)
			if err == nil {
				r.say(v, "Encrypted %s under data key %d.", display.Count(v.Reencrypted, "secret"), v.Key)
			}
			return err
		}),
	}
}

func (r *run) vaultRekey() *cobra.Command {
	var in api.RekeyInput
	cmd := &cobra.Command{
		Use:   "rekey",
		Short: "Change the master key, to a file or to AWS KMS",
		Long: `Change the master key, to a file on the host (made if it does not exist) or to AWS KMS.
The old key goes on working until the host has started with the new one.`,
		Example: `  postern vault rekey --key-file /var/lib/postern/new.key
  postern vault rekey --kms-key-id alias/postern`,
		Args: takes(0, 0),
		RunE: r.online(func(ctx context.Context, _ []string) (err error) {
			if in.KeyFile != "" && !r.remote() { // The host has another working directory.
				if in.KeyFile, err = filepath.Abs(in.KeyFile); err != nil {
					return err
				}
			}
			v, err := r.client.RekeyVault(ctx, in)
			if err != nil {
				return err
			}
			r.say(v, "The master key is now %s.", v.Master)
			setting := "vault.key_file"
			if in.KeyFile == "" {
				setting = "vault.kms_key_id"
			}
			r.notes.Linef("Name it in %s and restart the host. Keep the old key for the backups made under it.", setting)
			return nil
		}),
	}
	cmd.Flags().StringVar(&in.KeyFile, "key-file", "", "the new key's `FILE` on the host")
	cmd.Flags().StringVar(&in.KMSKeyID, "kms-key-id", "", "the new key's `ID`, ARN or alias in AWS KMS")
	cmd.Flags().StringVar(&in.KMSEndpoint, "kms-endpoint", "", "a `URL` for KMS other than AWS's own")
	cmd.MarkFlagsOneRequired("key-file", "kms-key-id")
	cmd.MarkFlagsMutuallyExclusive("key-file", "kms-key-id")
	cmd.MarkFlagsMutuallyExclusive("key-file", "kms-endpoint")
	return cmd
}
