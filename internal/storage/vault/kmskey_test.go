package vault

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
)

const arnPrefix = "arn:aws:kms:eu-west-1:111122223333:key/"

// mockKMS answers Encrypt and Decrypt for any key id, on loopback.
type mockKMS struct {
	*httptest.Server
	denyDecrypt atomic.Bool
}

func startKMS(t *testing.T) *mockKMS {
	none := filepath.Join(t.TempDir(), "none")
	for name, value := range map[string]string{
		"AWS_ACCESS_KEY_ID": "dummy", "AWS_SECRET_ACCESS_KEY": "dummy", "AWS_REGION": "eu-west-1",
		"AWS_EC2_METADATA_DISABLED": "true", "AWS_MAX_ATTEMPTS": "1",
		"AWS_CONFIG_FILE": none, "AWS_SHARED_CREDENTIALS_FILE": none, "AWS_PROFILE": "", "AWS_DEFAULT_REGION": "",
	} {
		t.Setenv(name, value)
	}
	m := &mockKMS{}
	m.Server = httptest.NewServer(m)
	t.Cleanup(m.Close)
	return m
}

func (m *mockKMS) key(t *testing.T, id string) MasterKey {
	t.Helper()
	key, err := KMSKey(t.Context(), id, m.URL)
	check(t, err)
	return key
}

func (m *mockKMS) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var body struct {
		KeyID                     string `json:"KeyId"`
		Plaintext, CiphertextBlob []byte
		EncryptionContext         map[string]string
	}
	err := json.NewDecoder(r.Body).Decode(&body)
	body.KeyID = arnPrefix + strings.TrimPrefix(body.KeyID, arnPrefix)
	key, label := sha256.Sum256([]byte(body.KeyID)), fmt.Sprint(body.EncryptionContext)
	var refusal string
	switch {
	case err != nil || body.EncryptionContext["application"] != "postern":
		refusal = "ValidationException"
	case r.Header.Get("X-Amz-Target") == "TrentService.Encrypt":
		body.CiphertextBlob, err = sealKey(key[:], body.Plaintext, label)
	case m.denyDecrypt.Load():
		refusal = "AccessDeniedException"
	default:
		body.Plaintext, err = openKey(key[:], body.CiphertextBlob, label)
	}
	w.Header().Set("Content-Type", "application/x-amz-json-1.1")
	if refusal != "" || err != nil {
		w.WriteHeader(http.StatusBadRequest)
		fmt.Fprintf(w, `{"__type": %q, "message": "refused"}`, cmp.Or(refusal, "IncorrectKeyException"))
		return
	}
	_ = json.NewEncoder(w).Encode(body)
}

func TestRekeyFromFileToKMSAndBack(t *testing.T) {
	kms, db := startKMS(t), newDB()
	current := newFileKey(t)
	put(t, open(t, db, current), "token", "value")
	for _, next := range []MasterKey{kms.key(t, "one"), kms.key(t, "two"), newFileKey(t)} {
		check(t, open(t, db, current).Rekey(t.Context(), next))
		expect(t, open(t, db, current), "token", "value")
		expect(t, open(t, db, next), "token", "value")
		_, err := Open(t.Context(), db, current)
		expectError(t, err, ErrWrongKey)
		current = next
	}
}

func TestRefusalNamesTheKMSKey(t *testing.T) {
	kms, db := startKMS(t), newDB()
	open(t, db, kms.key(t, "one"))
	for _, wrong := range []MasterKey{kms.key(t, "two"), newFileKey(t)} {
		_, err := Open(t.Context(), db, wrong)
		expectError(t, err, ErrWrongKey, arnPrefix+"one", "vault.kms_key_id")
	}
}

func TestKMSOutageStopsOnlyAStart(t *testing.T) {
	kms, db := startKMS(t), newDB()
	master := kms.key(t, "one")
	v, other := open(t, db, master), open(t, db, master)
	kms.Close()

	put(t, v, "token", "value")
	rotate(t, v)
	expect(t, other, "token", "value")
	_, err := Open(t.Context(), db, master)
	expectError(t, err, nil, "decrypting with KMS key one")
	if strings.Contains(err.Error(), ErrWrongKey.Error()) {
		t.Errorf("an outage is reported as a wrong key: %v", err)
	}

	way := newFileKey(t)
	check(t, v.Rekey(t.Context(), way))
	expect(t, open(t, db, way), "token", "value")
}

func TestRekeyRefusesAKeyThatCannotDecrypt(t *testing.T) {
	kms, master := startKMS(t), newFileKey(t)
	v := open(t, newDB(), master)
	kms.denyDecrypt.Store(true)
	expectError(t, v.Rekey(t.Context(), kms.key(t, "one")), nil, "unchanged", "AccessDeniedException")
	if info, err := v.Info(t.Context()); err != nil || !strings.HasPrefix(info.Master, master.String()) {
		t.Errorf("Info = %+v, %v; want %s", info, err, master)
	}
}

func TestRegionComesFromTheARN(t *testing.T) {
	kms := startKMS(t)
	t.Setenv("AWS_REGION", "")
	_, err := KMSKey(t.Context(), "one", kms.URL)
	expectError(t, err, nil, "AWS_REGION")
	open(t, newDB(), kms.key(t, arnPrefix+"one"))
}
