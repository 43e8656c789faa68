package systemtest

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
)

const kmsKey = "arn:aws:kms:eu-west-1:111122223333:key/postern-test"

// mockKMS keeps what it is asked to encrypt, and gives out a ticket for it.
type mockKMS struct {
	down atomic.Bool
	kept sync.Map // kmsTicket to plaintext
}

type kmsTicket struct{ key, context, blob string }

func (m *mockKMS) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var body struct {
		KeyID                     string `json:"KeyId"`
		Plaintext, CiphertextBlob []byte
		EncryptionContext         map[string]string
	}
	ticket := func() kmsTicket {
		return kmsTicket{body.KeyID, fmt.Sprint(body.EncryptionContext), string(body.CiphertextBlob)}
	}
	refuse := func(status int, kind string) { http.Error(w, fmt.Sprintf(`{"__type": %q}`, kind), status) }
	switch err := json.NewDecoder(r.Body).Decode(&body); {
	case m.down.Load():
		refuse(http.StatusInternalServerError, "KMSInternalException")
		return
	case err != nil || len(body.EncryptionContext) == 0:
		refuse(http.StatusBadRequest, "ValidationException")
		return
	case r.Header.Get("X-Amz-Target") == "TrentService.Encrypt":
		body.CiphertextBlob = []byte(rand.Text())
		m.kept.Store(ticket(), body.Plaintext)
	default:
		plaintext, ok := m.kept.Load(ticket())
		if !ok {
			refuse(http.StatusBadRequest, "InvalidCiphertextException")
			return
		}
		body.Plaintext = plaintext.([]byte)
	}
	_ = json.NewEncoder(w).Encode(body)
}

func TestRekeyFromAFileToKMSAndBack(t *testing.T) {
	s, kms := newSystem(t), &mockKMS{}
	server := httptest.NewServer(kms)
	defer server.Close()
	maps.Copy(s.Env, map[string]string{
		"AWS_ACCESS_KEY_ID": "dummy", "AWS_SECRET_ACCESS_KEY": "dummy", "AWS_EC2_METADATA_DISABLED": "true",
		"AWS_MAX_ATTEMPTS": "1", "AWS_ENDPOINT_URL": server.URL,
	})
	firstFile, secondFile := s.Env["POSTERN_VAULT_KEY_FILE"], filepath.Join(s.Dir, "second.key")
	restartWith := func(key string) error {
		s.Kill()
		must(t, os.RemoveAll(filepath.Join(s.Dir, "host.log"))) // so that a refusal is this start's
		s.Env["POSTERN_VAULT_KEY_FILE"], s.Env["POSTERN_VAULT_KMS_KEY_ID"], s.Env["POSTERN_VAULT_KMS_ENDPOINT"] = key, "", ""
		if strings.HasPrefix(key, "arn:") {
			s.Env["POSTERN_VAULT_KEY_FILE"], s.Env["POSTERN_VAULT_KMS_KEY_ID"], s.Env["POSTERN_VAULT_KMS_ENDPOINT"] = "", key, server.URL
		}
		return s.Start(t.Context())
	}
	s.startConnected()

	s.postern("vault", "rekey", "--kms-key-id", kmsKey, "--kms-endpoint", server.URL)
	s.expectToPublish("After the rekey")
	must(t, restartWith(firstFile))
	s.expectToPublish("The old key works until the new one has been used")
	must(t, restartWith(kmsKey))
	s.expectToPublish("Under KMS")

	kms.down.Store(true)
	s.expectToPublish("While KMS is down")
	s.postern("vault", "rotate")
	s.postern("plugin", "reload", "linkedin")
	s.expectToPublish("While KMS is down, under a new data key")
	expectText(t, fmt.Sprint(restartWith(kmsKey)), "decrypting with KMS key")
	kms.down.Store(false)
	expectText(t, fmt.Sprint(restartWith(firstFile)), kmsKey, "vault.kms_key_id")
	must(t, restartWith(kmsKey))

	s.postern("vault", "rekey", "--key-file", secondFile)
	kms.down.Store(true)
	must(t, restartWith(secondFile))
	s.expectToPublish("Under a file again")
	kms.down.Store(false)
	expectText(t, fmt.Sprint(restartWith(kmsKey)), secondFile)
}
