package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"time"

	"github.com/postern/postern/host/api"
	"github.com/postern/postern/internal/rig"
)

// rest gives the resident memory of a host that has published a post and is idle.
func (s *site) rest(ctx context.Context, connection string) (float64, error) {
	if _, err := s.publish(ctx, connection); err != nil {
		return 0, err
	}
	if err := sleep(ctx, s.span(2*time.Second, 0)); err != nil {
		return 0, err
	}
	return s.memory(resident)
}

func measureIdle(ctx context.Context, b *bench) ([]row, error) {
	var idle sample
	err := b.inTurn(func() error {
		return b.withSite(ctx, setup{connections: 1}, func(s *site) error {
			return s.profile(ctx, "idle", func() error {
				used, err := s.rest(ctx, s.connections[0])
				idle.add(used)
				return err
			})
		})
	})
	if err != nil {
		return nil, err
	}
	return []row{under("Resident when idle, host and plugin together", idle, 80, " MB")}, nil
}

func measureVideo(ctx context.Context, b *bench) ([]row, error) {
	size := b.size(200e6, 100e3)
	var extra sample
	err := b.inTurn(func() error {
		sim, err := rig.StartSim(b.bin)
		if err != nil {
			return err
		}
		defer sim.Close()
		if err := sim.Do(ctx, http.MethodPatch, "/sim/settings", `{"video_polls":0}`, nil); err != nil {
			return err
		}
		return b.withSite(ctx, setup{linkedIn: sim.URL}, func(s *site) error {
			c, err := s.host().Connect(ctx, rig.MemberApp.Name, "")
			if err != nil {
				return err
			}
			idle, err := s.rest(ctx, c.ID)
			if err != nil {
				return err
			}
			err = s.profile(ctx, "video", func() error { return s.publishVideo(ctx, sim, c.ID, size) })
			peak, memoryErr := s.memory(peakResident)
			extra.add(peak - idle)
			return errors.Join(err, memoryErr)
		})
	})
	if err != nil {
		return nil, err
	}
	name := fmt.Sprintf("Resident above idle, at the peak of uploading and publishing a video of %s MB", number(megabytes(float64(size))))
	return []row{under(name, extra, 64, " MB")}, nil
}

// publishVideo also checks that the simulator got the video once, and whole.
func (s *site) publishVideo(ctx context.Context, sim *rig.Sim, connection string, size int) error {
	hash := sha256.New()
	file, err := s.host().Client.UploadMedia(ctx, io.TeeReader(video(size), hash), int64(size))
	if err != nil {
		return err
	}
	if _, err := s.publish(ctx, connection, api.Attachment{ID: file.ID}); err != nil {
		return err
	}
	posts, err := simPosts(ctx, sim)
	if err != nil {
		return err
	}
	var got []string
	for _, post := range posts {
		for _, media := range post.Media {
			got = append(got, media.SHA256)
		}
	}
	if want := hex.EncodeToString(hash.Sum(nil)); !slices.Equal(got, []string{want}) {
		return fmt.Errorf("the simulator has the videos %q, not just %s", got, want)
	}
	return nil
}

// video streams an MP4 of one minute, whose frames are noise.
func video(size int) io.Reader {
	header := func(kind string, content int) []byte {
		return append(binary.BigEndian.AppendUint32(nil, uint32(8+content)), kind...)
	}
	box := func(kind string, content []byte) []byte { return append(header(kind, len(content)), content...) }
	movie := make([]byte, 100)
	binary.BigEndian.PutUint32(movie[12:], 1)  // ticks in a second
	binary.BigEndian.PutUint32(movie[16:], 60) // ticks
	head := slices.Concat(box("ftyp", []byte("isom\x00\x00\x02\x00isommp41")), box("moov", box("mvhd", movie)))
	frames := size - len(head) - 8
	return io.MultiReader(bytes.NewReader(append(head, header("mdat", frames)...)), io.LimitReader(rand.NewChaCha8([32]byte{}), int64(frames)))
}
