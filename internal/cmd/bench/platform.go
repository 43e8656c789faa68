package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// platform is the least LinkedIn that posts can be sent to. It costs so little
// that a measure shows the sender, and it takes any token as its member's id.
type platform struct {
	url    string
	server *http.Server
	client *http.Client
	posts  atomic.Int64

	mu         sync.Mutex
	batches    []*batch
	firstFault error
}

func startPlatform() (*platform, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	mux := http.NewServeMux()
	p := &platform{
		url:    "http://" + listener.Addr().String(),
		server: &http.Server{Handler: mux},
		client: &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: workers}},
	}
	mux.HandleFunc("POST /rest/posts", p.create)
	mux.HandleFunc("POST /oauth/v2/introspectToken", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `{"active":true,"scope":"openid,profile,w_member_social","expires_at":%d}`, time.Now().AddDate(0, 0, 60).Unix())
	})
	mux.HandleFunc("GET /v2/userinfo", func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, `{"sub":%q}`, strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer token-of-"))
	})
	go func() { _ = p.server.Serve(listener) }() // Posts that do not arrive would show a failure.
	return p, nil
}

func (p *platform) close() {
	p.client.CloseIdleConnections()
	_ = p.server.Close()
}

func member(n int) string { return "member" + strconv.Itoa(n) }

func token(member string) string { return "token-of-" + member }

// expect makes a batch of n posts.
func (p *platform) expect(n int, due func(i int) time.Time) *batch {
	p.mu.Lock()
	defer p.mu.Unlock()
	b := &batch{platform: p, id: len(p.batches), due: due, arrivals: make([]atomic.Int64, n)}
	p.batches = append(p.batches, b)
	return b
}

// fault is the first post that came twice, early, changed or unasked.
func (p *platform) fault() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.firstFault
}

func (p *platform) create(w http.ResponseWriter, r *http.Request) {
	now := time.Now()
	body := bytes.NewBuffer(make([]byte, 0, 2*textSize))
	if _, err := body.ReadFrom(r.Body); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	p.record(body.Bytes(), now)
	w.Header().Set("X-Restli-Id", "urn:li:share:"+strconv.FormatInt(7e18+p.posts.Add(1), 10))
	w.WriteHeader(http.StatusCreated)
}

func (p *platform) record(body []byte, now time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	b, i, err := p.identify(body)
	if err == nil {
		err = b.arrive(i, now)
	}
	if p.firstFault == nil {
		p.firstFault = err
	}
}

// identify finds a post by its text, without the cost of decoding the JSON.
func (p *platform) identify(body []byte) (*batch, int, error) {
	_, text, _ := bytes.Cut(body, []byte(`"commentary":"`))
	text, _, _ = bytes.Cut(text, []byte(`"`))
	first, rest, _ := bytes.Cut(text, []byte(" "))
	second, _, _ := bytes.Cut(rest, []byte(" "))
	id, idErr := strconv.Atoi(string(first))
	i, iErr := strconv.Atoi(string(second))
	if errors.Join(idErr, iErr) != nil || id < 0 || id >= len(p.batches) || i < 0 || i >= p.batches[id].size() {
		return nil, 0, fmt.Errorf("a post arrived that was never submitted: %.100q", body)
	}
	b := p.batches[id]
	if !bytes.Equal(text, b.appendText(make([]byte, 0, textSize), i)) {
		return nil, 0, fmt.Errorf("post %d arrived with another text", i)
	}
	return b, i, nil
}

// post makes the request that the plugin would, for the baselines.
func (p *platform) post(ctx context.Context, member, text string) error {
	body, err := json.Marshal(struct {
		Author       string          `json:"author"`
		Commentary   string          `json:"commentary"`
		Visibility   string          `json:"visibility"`
		Distribution json.RawMessage `json:"distribution"`
		State        string          `json:"lifecycleState"`
		NoReshare    bool            `json:"isReshareDisabledByAuthor"`
	}{"urn:li:person:" + member, text, "PUBLIC", mainFeed, "PUBLISHED", false})
	if err != nil {
		return err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, p.url+"/rest/posts", bytes.NewReader(body))
	if err != nil {
		return err
	}
	req.Header = http.Header{
		"Authorization": {"Bearer " + token(member)}, "Content-Type": {"application/json"},
		"Linkedin-Version": {"202610"}, "X-Restli-Protocol-Version": {"2.0.0"},
	}
	resp, err := p.client.Do(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	return expectStatus(resp, http.StatusCreated)
}

var mainFeed = json.RawMessage(`{"feedDistribution":"MAIN_FEED","targetEntities":[],"thirdPartyDistributionChannels":[]}`)

// expectStatus reads an answer to its end, so that its connection can be used again.
func expectStatus(resp *http.Response, status int) error {
	if resp.StatusCode != status {
		body, _ := io.ReadAll(resp.Body)
		return fmt.Errorf("the answer was %s: %s", resp.Status, body)
	}
	_, err := io.Copy(io.Discard, resp.Body)
	return err
}
