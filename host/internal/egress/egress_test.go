package egress

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

// The addresses in these tables are only judged. Nothing connects to them.

func TestAddressRule(t *testing.T) {
	for addresses, want := range map[string]bool{
		`0.0.0.0 0.1.2.3 10.0.0.1 100.64.0.0 100.127.255.255 127.0.0.1 127.9.9.9 169.254.1.1 172.16.0.0 172.31.255.255
		192.0.0.8 192.0.2.1 192.168.1.1 198.19.0.1 203.0.113.1 224.0.0.1 240.0.0.1 255.255.255.255
		:: ::1 ::10.0.0.1 ::ffff:127.0.0.1 ::ffff:0:10.0.0.1 64:ff9b::10.0.0.1 64:ff9b:1::1 100::1 2001::1 2001:db8::1
		2002:c0a8:101::1 3fff::1 fc00::1 fd00::1 fe80::1 fec0::1 ff02::1 2600::1%eth0`: false,
		`9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 172.15.255.255 172.32.0.0 223.255.255.255
		2600::1 2001:200::1 ::ffff:11.0.0.1 64:ff9b::11.0.0.1 2002:b00:1::1`: true,
	} {
		for text := range strings.FieldsSeq(addresses) {
			addr := netip.MustParseAddr(text)
			if Allowed(addr) != want {
				t.Errorf("Allowed(%s) = %t", addr, !want)
			}
			if err := control("tcp", netip.AddrPortFrom(addr, 443).String(), nil); errors.Is(err, ErrRefused) == want {
				t.Errorf("the dialer's verdict on %s is %v", addr, err)
			}
		}
	}
	if Allowed(netip.Addr{}) {
		t.Error("the zero address is allowed")
	}
}

func TestCheckURL(t *testing.T) {
	for _, raw := range []string{"https://example.com/a?b=c", "HTTP://example.com:8080", "https://[2600::1]/", "https://1.example.com"} {
		if err := CheckURL(raw, false); err != nil {
			t.Errorf("%s: %v", raw, err)
		}
	}
	for _, host := range []string{"localhost", "LOCALHOST.:80", "a.localhost", "10.0.0.1", "10.0.0.1.", "[::1]", "[fe80::1%25eth0]", "2130706433", "0x7f.1", "0177.0.0.1"} {
		if err := CheckURL("http://"+host, false); !errors.Is(err, ErrRefused) {
			t.Errorf("%s: got %v, want ErrRefused", host, err)
		}
		if err := CheckURL("http://"+host, true); err != nil {
			t.Errorf("%s, with private addresses allowed: %v", host, err)
		}
	}
	for _, raw := range []string{"", "example.com", "ftp://example.com", "https:///secret", "https://u:secret@example.com", "https://example.com:0", "https://example.com:70000", "https://a b/secret"} {
		if err := CheckURL(raw, true); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%q: got %v, want an error that keeps the secret", raw, err)
		}
	}
}

func TestClient(t *testing.T) {
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		http.Redirect(w, r, "/next", http.StatusFound)
	}))
	defer server.Close()

	if _, err := Client(false, time.Minute).Get(server.URL); !errors.Is(err, ErrRefused) || requests.Load() != 0 {
		t.Fatalf("got %v after %d requests; want ErrRefused and none", err, requests.Load())
	}
	client := Client(true, time.Minute)
	resp, err := client.Get(server.URL)
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusFound || requests.Load() != 1 {
		t.Errorf("got %s after %d requests; want the redirect itself", resp.Status, requests.Load())
	}
	if client.Transport.(*http.Transport).Proxy != nil {
		t.Error("the client would use a proxy")
	}
}
