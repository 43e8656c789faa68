// Package operations is what an operator does with the host as a whole: see what
// needs a person, pause, reload plugins, turn keys and take backups.
package operations

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/host/internal/access"
	"github.com/postern/postern/host/internal/audit"
	"github.com/postern/postern/host/internal/config"
	"github.com/postern/postern/host/internal/disk"
	"github.com/postern/postern/host/internal/jobs"
	"github.com/postern/postern/host/internal/platforms"
	"github.com/postern/postern/host/internal/problem"
	"github.com/postern/postern/host/internal/tenants"
	"github.com/postern/postern/internal/storage"
	"github.com/postern/postern/internal/storage/backup"
	"github.com/postern/postern/internal/storage/vault"
)

// Service operates the host.
type Service struct {
	DB        storage.DB
	Vault     *vault.Vault
	Platforms platforms.Registry
	Holds     *jobs.Holds
	Tenants   *tenants.Service
	Floor     *disk.Floor
	PublicURL string
}

// Pause holds every post, on every host that shares the store.
func (s *Service) Pause(ctx context.Context, who access.Caller) (api.Pause, error) {
	if err := who.May(access.Pause); err != nil {
		return api.Pause{}, err
	}
	tx := s.DB.Begin()
	jobs.Place(tx, &jobs.Hold{Key: jobs.HostHold, Reason: "the host is paused; `postern resume` goes on"})
	audit.Record(tx, who, access.Pause, "", "")
	return api.Pause{Paused: true}, tx.Commit(ctx)
}

// Resume lets the held posts go, in the order in which they were due.
func (s *Service) Resume(ctx context.Context, who access.Caller) (api.Pause, error) {
	if err := who.May(access.Resume); err != nil {
		return api.Pause{}, err
	}
	tx := s.DB.Begin()
	s.Holds.Lift(ctx, tx, jobs.HostHold)
	audit.Record(tx, who, access.Resume, "", "")
	return api.Pause{}, tx.Commit(ctx)
}

// Backup writes the whole store, as it stands now.
func (s *Service) Backup(ctx context.Context, who access.Caller, w io.Writer) error {
	return audit.Attempt(ctx, s.DB, who, access.Backup, "", func() error { return backup.Write(ctx, s.DB, w) })
}

// Rotate moves every secret to a new data key.
func (s *Service) Rotate(ctx context.Context, who access.Caller) (api.Vault, error) {
	var result vault.RotateResult
	err := audit.Attempt(ctx, s.DB, who, access.RotateVault, "", func() (err error) {
		if result, err = s.Vault.Rotate(ctx); errors.Is(err, vault.ErrDamaged) {
			return problem.Conflict("%v", err)
		}
		return err
	})
	if err != nil {
		return api.Vault{}, err
	}
	view, err := s.describeVault(ctx)
	view.Reencrypted = result.Reencrypted
	return view, err
}

// Rekey changes the master key.
func (s *Service) Rekey(ctx context.Context, who access.Caller, in api.RekeyInput) (api.Vault, error) {
	err := audit.Attempt(ctx, s.DB, who, access.RekeyVault, cmp.Or(in.KMSKeyID, in.KeyFile), func() error { return s.rekey(ctx, in) })
	if err != nil {
		return api.Vault{}, err
	}
	return s.describeVault(ctx)
}

func (s *Service) rekey(ctx context.Context, in api.RekeyInput) error {
	field := "key_file"
	if in.KMSKeyID != "" {
		field = "kms_key_id"
	}
	if (in.KeyFile == "") == (in.KMSKeyID == "") {
		return problem.Invalid(field, "give either key_file or kms_key_id")
	}
	next, err := MasterKey(ctx, config.Vault(in))
	if err == nil {
		err = s.Vault.Rekey(ctx, next)
	}
	if problem.Status(err) == http.StatusInternalServerError {
		// Only the admin key gets here, and the cause is the operator's to mend.
		return problem.Invalid(field, "%v", err)
	}
	return err
}

// MasterKey is the key that some settings name.
func MasterKey(ctx context.Context, settings config.Vault) (vault.MasterKey, error) {
	if settings.KMSKeyID != "" {
		return vault.KMSKey(ctx, settings.KMSKeyID, settings.KMSEndpoint)
	}
	return vault.FileKey(settings.KeyFile), nil
}

func (s *Service) describeVault(ctx context.Context) (api.Vault, error) {
	info, err := s.Vault.Info(ctx)
	return api.Vault{Master: info.Master, Key: info.Key, KeyCreatedAt: info.KeyCreatedAt.UTC()}, err
}
